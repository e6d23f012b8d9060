/* The attempts at a solution, in order: near the guess, then along each homotopy, then by luck. */
#ifndef TBVP_ATTEMPTS_H
#define TBVP_ATTEMPTS_H

#include "drivers/solver_state.h"

/* Leaves the answer in the iterate, or else the failure that says most. Sets the solution's
 * `continued` and `finding`. */
tbvp_status tbvp_make_attempts(tbvp_solver *solver, const tbvp_state *guess,
                               tbvp_solution *solution);

#endif
