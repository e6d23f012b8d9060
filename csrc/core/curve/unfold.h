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

#endif
