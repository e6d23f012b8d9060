/* Following a homotopy from an easy problem to the user's. */
#ifndef TBVP_CONTINUATION_H
#define TBVP_CONTINUATION_H

#include "cold_start/path.h"

/* On success the iterate solves the user's problem roughly, and has its local errors unless the
 * mesh is fixed. Otherwise it is the solution that came nearest, if solver->reached is above 0.
 * Either way its problem is the user's again. `nearest` is a state to work in. */
tbvp_status tbvp_continue(tbvp_solver *solver, tbvp_path *path, const tbvp_state *guess,
                          tbvp_state *nearest);

#endif
