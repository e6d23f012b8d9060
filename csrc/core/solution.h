/* Handing a solve's outcome to the host. */
#ifndef TBVP_SOLUTION_H
#define TBVP_SOLUTION_H

#include "solver.h"

/* Fills all but the two flags. It releases most of the solver's memory, so it comes last. */
tbvp_status tbvp_solution_make(tbvp_solver *solver, tbvp_solution *solution);

#endif
