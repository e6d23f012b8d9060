/* The collocation equations (lobatto.h) of a span of intervals, one in each lane and each in its
 * own chart, in the scaled form that condensation.h takes. */
#ifndef TBVP_COLLOCATION_H
#define TBVP_COLLOCATION_H

#include "linalg/stage_matrix.h"
#include "newton/scaling.h"

typedef struct {
    size_t first;
    int used;     /* lanes; the others repeat the last of them */
    bool charted; /* some interval, or the one before the first, is not in the identity chart */
    /* Some node is free along its interval's axis. The two ends' moves along it are then extras,
     * after the parameters. */
    bool sliding;
    lanes *unit;   /* [n]: what scales the residual of each slot */
    lanes *weight; /* [n]: from the left node's unknowns to the interval's own scale */
} tbvp_span;

static inline size_t tbvp_span_interval(const tbvp_span *span, int lane) {
    return span->first + (lane < span->used ? lane : span->used - 1);
}

/* Where each lane's interval begins, in an array with `each` numbers an interval. */
static inline void tbvp_span_locate(const tbvp_span *span, size_t each, size_t *at) {
    for (int lane = 0; lane < TBVP_LANES; lane++)
        at[lane] = tbvp_span_interval(span, lane) * each;
}

/* Sets the flags from `first` and `used`. */
void tbvp_span_classify(const tbvp_curve *curve, tbvp_span *span);

/* Fills the slopes, and the span's units and weights. `scratch` has room for [n][1 + n + np]. */
void tbvp_collocation_slopes(const tbvp_scaling *scaling, const tbvp_span *span, tbvp_slopes slopes,
                             double *scratch);

/* The negated residual right[n][stages], from stage 1 on. */
void tbvp_collocation_residual(const tbvp_iterate *iterate, const tbvp_span *span, lanes *right);

/* Which of an interval's outer unknowns stands for unknown k of its left (0) or right (1) node. */
static inline int tbvp_outer_unknown(const tbvp_iterate *iterate, size_t interval, int end, int k) {
    const tbvp_curve *curve = &iterate->curve;
    const size_t node = interval + end;
    const int fixed = tbvp_fixed_coordinate(curve, node - (node > 0), node * (curve->stages - 1));
    const int coordinate = tbvp_slot_coordinate(fixed, k), axis = curve->axis[interval];
    return coordinate == axis ? 2 * iterate->n + iterate->np + end
                              : end * iterate->n + tbvp_coordinate_slot(axis, coordinate);
}

#endif
