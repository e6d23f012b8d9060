/* Difference steps that rounding swallows. A step is relative to its unknown, whose size may be an
 * accident: a guess of 1e-10, or a zero among units of 1e12. */
#ifndef TBVP_LOST_STEPS_H
#define TBVP_LOST_STEPS_H

#include "base/common.h"
#include "equations/equations.h"
#include "equations/pattern.h"

/* The square root of the machine epsilon, which balances truncation and rounding. */
#define TBVP_DIFFERENCE_STEP 0x1p-26

static inline double tbvp_difference_step(double value, double least_size) {
    return TBVP_DIFFERENCE_STEP * larger(fabs(value), least_size);
}

/* Finite difference quotients of f, with steps relative to each unknown or to its least_size. */
typedef struct {
    tbvp_points points;
    const double *p, *f, *least_size;
    double *by_y, *by_p;
    tbvp_pattern *pattern; /* theirs, which is kept up to date */
} tbvp_quotients;

typedef struct {
    bool *flat;    /* [n + np]: long steps in this unknown have been tried and showed nothing new */
    double *means; /* scratch, like the rest */
    double *y, *f, *p;
} tbvp_lost_steps;

/* If an unknown changed no equation beyond rounding, or an equation felt no unknown, takes longer
 * steps in the unknowns that are small beside the problem's other numbers. Otherwise calls nothing.
 */
tbvp_status tbvp_lost_steps_mend(tbvp_lost_steps *lost, tbvp_equations *equations,
                                 const tbvp_quotients *quotients);

#endif
