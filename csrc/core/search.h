/* The order of attempts: the guess, then each homotopy, then the guess again in other ways. */
#ifndef TBVP_SEARCH_H
#define TBVP_SEARCH_H

#include "solver.h"

/* Leaves the answer in the iterate, or else the failure that says most. */
tbvp_status tbvp_search(tbvp_solver *solver, const tbvp_state *guess, bool *continued);

#endif
