/* How far rounding moves the solution: the response to evaluating fun an ulp away, in x and y. */
#ifndef TBVP_ROUNDING_H
#define TBVP_ROUNDING_H

#include "error/conditioning.h"
#include "newton/newton.h"

/* With the iterate's factors at hand. Gives one sample of that, over the tolerance, and leaves the
 * iterate evaluated and the tolerance updated. */
tbvp_status tbvp_rounding_excess(tbvp_newton *newton, double *excess);

/* Raises such a sample to the condition number's bound, if there is a weak mode that the boundary
 * data do not reach. A sample can fall far short of the error in that mode. */
double tbvp_rounding_bound(double sample, tbvp_conditioning coarse, tbvp_conditioning halved,
                           double rtol);

/* The least that rounding does to a layer that is free to move, over the tolerance. Its x is a sum
 * over the swapped intervals from either side, and the slope magnifies an ulp of that sum.
 * The iterate is the halved mesh, evaluated, with the tolerance of `solved`. */
double tbvp_placement_excess(const tbvp_newton *newton, const tbvp_curve *solved);

#endif
