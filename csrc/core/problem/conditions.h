/* The boundary conditions r(z) = 0, where z = (ya, yb, p). With joints, ya and yb have n values for
 * each region.
 *
 * The continuation can ramp them up from conditions that the guess z0 meets:
 *     share * r(z) + (1 - share) * r'(z0) (z - z0) = 0. */
#ifndef TBVP_CONDITIONS_H
#define TBVP_CONDITIONS_H

#include "problem/condition_state.h"

tbvp_status tbvp_conditions_init(tbvp_conditions *conditions, tbvp_equations *equations);
tbvp_status tbvp_conditions_evaluate(tbvp_conditions *conditions, const tbvp_curve *curve,
                                     const double *p);

/* At the last evaluation; least_size[n + np] is as for the equations. */
tbvp_status tbvp_conditions_linearize(tbvp_conditions *conditions, const double *least_size);

/* Makes the last linearisation the origin of the ramp. */
void tbvp_conditions_set_origin(tbvp_conditions *conditions);

double tbvp_conditions_residual(const tbvp_conditions *conditions, int row);
double tbvp_conditions_derivative(const tbvp_conditions *conditions, int row, int column);

double tbvp_conditions_largest(const tbvp_conditions *conditions);

/* The first condition met neither to bc_tol nor to what rounding allows, or -1. */
int tbvp_conditions_unmet(const tbvp_conditions *conditions, double bc_tol);

#endif
