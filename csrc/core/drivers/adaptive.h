/* From a guess near the solution to the answer, on the user's own problem. */
#ifndef TBVP_ADAPTIVE_H
#define TBVP_ADAPTIVE_H

#include "drivers/solver_state.h"

/* Solves, refines and picks charts until the global error is within tolerance. */
tbvp_status tbvp_adapt(tbvp_solver *solver, tbvp_patience patience);

/* The same from an iterate that is solved already, at any tolerance and order. */
tbvp_status tbvp_adapt_rough(tbvp_solver *solver, tbvp_patience patience);

#endif
