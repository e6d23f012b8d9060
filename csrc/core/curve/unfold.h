/* Taking a curve out of its charts. */
#ifndef TBVP_UNFOLD_H
#define TBVP_UNFOLD_H

#include "curve/curve.h"

/* The curve in the identity chart, on the same nodes and on as many more as its logarithms stood
 * for, but with at most `most_intervals` if there are any more. */
tbvp_status tbvp_curve_unfold(tbvp_pool *pool, const tbvp_curve *from, size_t most_intervals,
                              tbvp_curve *to);

/* The same, but with its swaps and flips. */
tbvp_status tbvp_curve_drop_logarithms(tbvp_pool *pool, const tbvp_curve *from,
                                       size_t most_intervals, tbvp_curve *to);

bool tbvp_curve_has_logarithm(const tbvp_curve *curve);

/* Whether an interval that holds the point has the logarithm of component k. */
static inline bool tbvp_point_is_logarithmic(const tbvp_curve *curve, size_t point, int k) {
    const size_t gaps = curve->stages - 1, after = point / gaps,
                 before = (point - (point > 0)) / gaps;
    return curve->map[before * curve->n + k] == TBVP_LOG ||
           (after < curve->intervals && curve->map[after * curve->n + k] == TBVP_LOG);
}

#endif
