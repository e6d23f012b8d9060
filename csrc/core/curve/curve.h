/* Making one curve from another. Each target is a curve of the pool's, or zeroed, and is never
 * the source. */
#ifndef TBVP_CURVE_H
#define TBVP_CURVE_H

#include "base/pool.h"
#include "curve/piece.h"

/* A position on a curve. The fraction is below 1, except at the curve's far end. */
typedef struct {
    size_t interval;
    double fraction;
} tbvp_place;

/* Sets the sizes; the contents are undefined, but that no interval has a centre. */
tbvp_status tbvp_curve_reserve(tbvp_pool *pool, tbvp_curve *curve, int n, int stages,
                               size_t intervals);
void tbvp_curve_release(tbvp_pool *pool, tbvp_curve *curve);
tbvp_status tbvp_curve_copy(tbvp_pool *pool, const tbvp_curve *from, tbvp_curve *to);

/* A curve of `stages` stages with its nodes at places[intervals + 1], in order. Each new interval
 * takes the chart at its start, and must lie where that chart's axis runs one way. */
tbvp_status tbvp_curve_resample(tbvp_pool *pool, const tbvp_curve *from, const tbvp_place *places,
                                size_t intervals, int stages, tbvp_curve *to);

/* Each interval cut into equal parts along its axis, with `stages` stages each. */
tbvp_status tbvp_curve_divide(tbvp_pool *pool, const tbvp_curve *from, int parts, int stages,
                              tbvp_curve *to);

/* The same nodes under the charts axis[intervals], map[intervals][n] and centre[intervals][2]. NULL
 * for all three gives the identity, and for the last alone a plain x. */
tbvp_status tbvp_curve_rechart(tbvp_pool *pool, const tbvp_curve *from, const int32_t *axis,
                               const uint8_t *map, const double *centre, tbvp_curve *to);

bool tbvp_curve_has_centre(const tbvp_curve *curve);
bool tbvp_curve_has_swap(const tbvp_curve *curve);
bool tbvp_curve_has_chart(const tbvp_curve *curve);

/* The mean of |y| over x, into mean[n]. */
void tbvp_curve_mean(const tbvp_curve *curve, double *mean);

static inline double tbvp_curve_length(const tbvp_curve *curve) {
    return curve->x[tbvp_curve_points(curve) - 1] - curve->x[0];
}

static inline void tbvp_curve_exchange(tbvp_curve *a, tbvp_curve *b) {
    const tbvp_curve held = *a;
    *a = *b;
    *b = held;
}

#endif
