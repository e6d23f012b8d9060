/* The attempts at a solution, in order: the guess, then each homotopy, then the guess again. */
#ifndef TBVP_ATTEMPTS_H
#define TBVP_ATTEMPTS_H

#include "drivers/solver_state.h"

/* Leaves the answer in the iterate, or else the failure that says most. */
tbvp_status tbvp_make_attempts(tbvp_solver *solver, const tbvp_state *guess, bool *continued);

#endif
