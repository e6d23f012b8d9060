/* Handing a solve's outcome to the host. */
#ifndef TBVP_OUTPUT_H
#define TBVP_OUTPUT_H

#include "drivers/solver_state.h"

/* Fills all but the two flags. It releases most of the solver's memory, so it comes last. */
tbvp_status tbvp_output(tbvp_solver *solver, tbvp_solution *solution);

#endif
