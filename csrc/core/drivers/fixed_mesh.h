/* Solving on the nodes given. */
#ifndef TBVP_FIXED_MESH_H
#define TBVP_FIXED_MESH_H

#include "drivers/solver_state.h"

/* Repeats until the user's charts settle. */
tbvp_status tbvp_solve_fixed(tbvp_solver *solver, tbvp_patience patience);

#endif
