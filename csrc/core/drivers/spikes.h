/* Narrow spikes of fun along a guess. Their algebraic flanks lead to them however thin they are,
 * whereas the error of a solution that has missed one is spread all over it. */
#ifndef TBVP_SPIKES_H
#define TBVP_SPIKES_H

#include "drivers/solver_state.h"

/* Each makes the iterate a polyline, with nodes graded round the spikes that lie at a fixed x, or
 * round those that the values of y make. TBVP_DIVERGED, and no change, if there is none. */
tbvp_status tbvp_grade_round_fixed_spikes(tbvp_solver *solver);
tbvp_status tbvp_grade_round_moving_spikes(tbvp_solver *solver);

#endif
