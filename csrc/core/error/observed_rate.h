/* At a jump or a weak singularity, halving an interval need not halve its error. The highest
 * Legendre coefficients of the slopes show the rate at which it falls, and bound what is left. */
#ifndef TBVP_OBSERVED_RATE_H
#define TBVP_OBSERVED_RATE_H

#include "newton/tolerance.h"

/* The highest coefficient of h times a slope that is not zero by construction, and the sum of its
 * size and the next one's, unless that is of a straight line. */
typedef struct {
    double highest, size;
} tbvp_tail;

/* From what tbvp_iterate_slopes gives. */
tbvp_tail tbvp_slope_tail(const tbvp_iterate *iterate, size_t interval, const double *slopes);

/* On an iterate that is `solved` halved, and evaluated. Sets left[solved intervals][n] to what the
 * halved mesh may still have wrong across each interval, in its chart: zero where the error falls
 * fast. Returns whether any is not zero. */
bool tbvp_error_left_by_halving(const tbvp_iterate *iterate, const tbvp_curve *solved,
                                const tbvp_tolerance *tolerance, double *left);

#endif
