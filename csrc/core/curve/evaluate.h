/* For readers of a curve within the core; tbvp.h has the rest. */
#ifndef TBVP_EVALUATE_H
#define TBVP_EVALUATE_H

#include "curve/lobatto.h"

/* tbvp_curve_evaluate for the values, with the curve's abscissae at hand. */
void tbvp_curve_values(const tbvp_curve *curve, const tbvp_lobatto *lobatto, size_t count,
                       const double *x, double *y);

#endif
