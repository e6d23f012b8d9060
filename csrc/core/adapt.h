/* From a guess near the solution to the answer, on the user's own problem. */
#ifndef TBVP_ADAPT_H
#define TBVP_ADAPT_H

#include "solver.h"

typedef enum {
    TBVP_HASTY,   /* gives up, with TBVP_DIVERGED, as soon as continuation looks cheaper */
    TBVP_PATIENT, /* nothing else is left to try */
    TBVP_BOLD,    /* the same with undamped Newton */
} tbvp_patience;

/* Newton's limits for that patience. */
tbvp_effort tbvp_effort_for(tbvp_patience patience);

/* Solves, refines and picks charts until the global error is within tolerance. */
tbvp_status tbvp_adapt(tbvp_solver *solver, tbvp_patience patience);

/* The same from an iterate that is solved already, at any tolerance and order. */
tbvp_status tbvp_adapt_rough(tbvp_solver *solver, tbvp_patience patience);

/* Solves on the given nodes, until the user's charts settle. */
tbvp_status tbvp_solve_fixed(tbvp_solver *solver, tbvp_patience patience);

#endif
