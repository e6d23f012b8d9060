/* Damped Newton on a fixed mesh with fixed charts, under Deuflhard's natural monotonicity test. */
#ifndef TBVP_NEWTON_H
#define TBVP_NEWTON_H

#include "newton/scheme.h"
#include "newton/step.h"

/* A stride that keeps the linearisation roughly valid. */
#define TBVP_BOLD_STRIDE 0.1

typedef struct {
    int max_jacobians;
    bool keep_order; /* refuse steps that make nodes change places */
    double min_damping;
    double accuracy; /* the share of the tolerance that the last step may have */
    /* Above 0, steps are cut to this size and need pass no test. Where the Jacobian is nearly
     * singular, damping sinks into the nearest false minimum, while plain Newton jumps out. */
    double stride;
    /* A step damped this far need pass no test either. */
    double forgiven;
} tbvp_effort;

typedef struct {
    tbvp_scheme scheme;
    tbvp_tolerance tolerance;
    tbvp_origin origin;
    double *step, *next_step;
    double *reach;
    /* [n], or NULL: 1 or -1 for a component that steps must leave with that sign. Identity charts
     * only. */
    const int8_t *signs;
    /* Set once Newton has closed in on a root as slowly as on a multiple one, which doubles fix
     * only to about half their digits. The caller clears it. */
    bool multiple_root;
    /* Set by a caller that has just linearised the iterate, which spares the next solve that. */
    bool linearized;
    int jacobians; /* used by the last solve */
} tbvp_newton;

/* Linearises, factors and leaves the Newton step in newton->step. */
tbvp_status tbvp_newton_direction(tbvp_newton *newton, bool evaluated);

/* TBVP_OK means that the iterate is as accurate as asked or as rounding allows, with f up to
 * date. Otherwise the iterate is the last that was accepted, and f is not to be trusted. */
tbvp_status tbvp_newton_solve(tbvp_newton *newton, tbvp_effort effort);

#endif
