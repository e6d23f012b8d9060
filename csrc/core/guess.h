/* Making the user's guess fit to start from. */
#ifndef TBVP_GUESS_H
#define TBVP_GUESS_H

#include "solver.h"

/* Loads the guess as it is, but for a mesh too coarse to sample the problem. */
tbvp_status tbvp_guess_load(tbvp_solver *solver, const tbvp_state *guess);

/* Gives the loaded guess the answer's order, and a polyline nodes for its boundary layers. */
tbvp_status tbvp_guess_prepare(tbvp_solver *solver);

/* Moves a loaded guess at which a callback is not finite to a nearby one where both are. */
tbvp_status tbvp_guess_repair(tbvp_solver *solver);

#endif
