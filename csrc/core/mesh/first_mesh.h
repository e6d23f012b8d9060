/* The solver's own first mesh. The user's nodes are samples of the guess, and a high order needs
 * only a few of them. */
#ifndef TBVP_FIRST_MESH_H
#define TBVP_FIRST_MESH_H

#include "problem/iterate.h"

/* A mild problem needs about this many intervals, and half as many again cost little. */
#define TBVP_FIRST_INTERVALS 8

/* Whether a guess is a polyline with enough nodes to be worth thinning. */
bool tbvp_guess_is_dense(const tbvp_curve *guess);

/* The guess with `stages` stages, on those of its nodes that resolve it and the slopes along it,
 * with at least `fewest` intervals if it has so many. */
tbvp_status tbvp_first_mesh(tbvp_iterate *iterate, const tbvp_state *guess, int stages,
                            size_t fewest, tbvp_curve *thinned);

#endif
