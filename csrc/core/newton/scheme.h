/* The collocation equations, each interval in its chart, and their Newton steps (see scaling.h).
 * Inner stages are eliminated interval by interval, which leaves the block solver the nodes. */
#ifndef TBVP_SCHEME_H
#define TBVP_SCHEME_H

#include "linalg/block_bidiagonal.h"
#include "linalg/condensation.h"
#include "newton/scaling.h"

typedef struct {
    tbvp_scaling scaling;
    tbvp_condensation condensation;
    double *row_factors; /* [intervals][(stages - 1) n], then [n + np] for the conditions */
    tbvp_blocks blocks;
    double *scratch;
} tbvp_scheme;

/* Scales, assembles and factors at the iterate's last linearisation. */
tbvp_status tbvp_scheme_factor(tbvp_scheme *scheme);

/* The step that those factors give for the residual of the iterate's last evaluation. */
void tbvp_scheme_solve(tbvp_scheme *scheme, double *step);

/* How much those factors magnify a change in the boundary data, relative to the curve's size.
 * The change that they make of it goes to `step`, unless that is NULL. */
double tbvp_scheme_sensitivity(tbvp_scheme *scheme, double *step);

#endif
