/* Starting from the user's guess, and reading what it says. */
#ifndef TBVP_GUESS_H
#define TBVP_GUESS_H

#include "drivers/solver_state.h"

/* Loads the guess as it is, but for a mesh too coarse to sample the problem. */
tbvp_status tbvp_guess_load(tbvp_solver *solver, const tbvp_state *guess);

/* Gives the loaded guess these stages, and a polyline nodes for its boundary layers. */
tbvp_status tbvp_guess_prepare(tbvp_solver *solver, int stages);

/* Gives the loaded guess these stages, no charts, and this many intervals if it has fewer. */
tbvp_status tbvp_guess_spread(tbvp_solver *solver, int intervals, int stages);

/* Whether a guess is more than straight lines, and so may say which solution is meant. */
bool tbvp_guess_has_shape(const tbvp_curve *guess);

/* Whether the guess has a shape and the iterate has lost it, as a trivial solution has. */
bool tbvp_guess_flattened(const tbvp_curve *guess, const tbvp_iterate *iterate);

/* How far the iterate lies from the guess's points, in the components that vary there and the
 * parameters that are not zero. */
double tbvp_guess_distance(const tbvp_state *guess, const tbvp_iterate *iterate);

/* How many times its fastest mode grows or decays by e along the iterate, as last linearised. */
tbvp_status tbvp_guess_stiffness(tbvp_solver *solver, double *stiffness);

/* atol[n + np]: the user's, lowered for each component of the loaded guess that it would hide.
 * TBVP_DIVERGED if there is none. */
tbvp_status tbvp_guess_own_atol(tbvp_solver *solver, double *atol);

/* signs[n]: that of each component which has one throughout the loaded guess, has lost it in the
 * curve `astray`, and makes fun singular near zero; and otherwise 0. */
tbvp_status tbvp_guess_lost_signs(tbvp_solver *solver, const tbvp_curve *astray, int8_t *signs,
                                  bool *any);

#endif
