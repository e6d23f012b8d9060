/* The collocation equations, each interval in its chart, and their Newton steps (see scaling.h).
 * Inner stages are eliminated for a few intervals at a time, which leaves the block solver the
 * nodes. */
#ifndef TBVP_SCHEME_H
#define TBVP_SCHEME_H

#include "linalg/block_bidiagonal.h"
#include "linalg/condensation.h"
#include "newton/collocation.h"
#include "newton/condition_rows.h"

typedef struct {
    tbvp_scaling scaling;
    tbvp_condensation condensation;
    tbvp_tableau tableaus[3]; /* at an open left end, an open right end, and elsewhere */
    tbvp_span *spans;         /* one for each group of the condensation */
    size_t span_count;
    lanes *span_scales;
    tbvp_condition_rows conditions;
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

/* The same for a change in every equation, which estimates the condition number. */
double tbvp_scheme_condition(tbvp_scheme *scheme, double *step);

#endif
