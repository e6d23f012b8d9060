/* Mending a guess from which Newton's method can take no step. */
#ifndef TBVP_MENDING_H
#define TBVP_MENDING_H

#include "drivers/solver_state.h"

/* Moves a loaded guess off a kink or a symmetry by a small wave, the same in every run. */
tbvp_status tbvp_guess_nudge(tbvp_solver *solver);

/* Moves a loaded guess at which a callback is not finite to a nearby one where both are. */
tbvp_status tbvp_guess_repair(tbvp_solver *solver);

#endif
