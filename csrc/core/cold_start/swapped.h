/* A start with a component as the axis throughout. Where a layer is nearly vertical because of the
 * values that the solution takes there, no mesh in x can know its place in advance, whereas along
 * the steep component it is where the guess has it, and no layer at all. */
#ifndef TBVP_SWAPPED_H
#define TBVP_SWAPPED_H

#include "drivers/solver_state.h"

/* From the loaded guess to the answer. TBVP_DIVERGED if no component is monotone. */
tbvp_status tbvp_solve_swapped(tbvp_solver *solver);

#endif
