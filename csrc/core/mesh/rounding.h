/* How far rounding moves the solution: the response to evaluating fun an ulp away, in x and y. */
#ifndef TBVP_ROUNDING_H
#define TBVP_ROUNDING_H

#include "newton/newton.h"

/* With the iterate's factors at hand. Gives one sample of that, over the tolerance, and leaves the
 * iterate evaluated and the tolerance updated. */
tbvp_status tbvp_rounding_excess(tbvp_newton *newton, double *excess);

#endif
