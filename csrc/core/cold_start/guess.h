/* Making the user's guess fit to start from. */
#ifndef TBVP_GUESS_H
#define TBVP_GUESS_H

#include "drivers/solver_state.h"

/* Loads the guess as it is, but for a mesh too coarse to sample the problem. */
tbvp_status tbvp_guess_load(tbvp_solver *solver, const tbvp_state *guess);

/* Gives the loaded guess these stages, and a polyline nodes for its boundary layers. */
tbvp_status tbvp_guess_prepare(tbvp_solver *solver, int stages);

/* Moves a loaded guess at which a callback is not finite to a nearby one where both are. */
tbvp_status tbvp_guess_repair(tbvp_solver *solver);

/* Fills in each component that a loaded guess leaves at zero although an equation such as
 * y0' = y1 ties it to the slope of another. TBVP_SINGULAR if there is none. */
tbvp_status tbvp_guess_complete(tbvp_solver *solver);

/* signs[n]: that of each component which has one throughout the guess but has lost it in the
 * iterate, and otherwise 0. Returns whether there is any. */
bool tbvp_guess_lost_signs(const tbvp_curve *guess, const tbvp_curve *iterate, int8_t *signs);

#endif
