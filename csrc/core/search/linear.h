/* A linear problem has one solution or none, and its Jacobian shows where the layers are before
 * any solve. So it needs a mesh, and no homotopy. */
#ifndef TBVP_LINEAR_H
#define TBVP_LINEAR_H

#include "drivers/solver_state.h"

/* Whether the equations and conditions follow their derivatives over a long step from the iterate,
 * which must be in the identity chart. `with_step` adds Newton's last, which a flat iterate needs.
 * It is left where it was, but not evaluated. */
tbvp_status tbvp_is_linear(tbvp_solver *solver, bool with_step, bool *linear);

/* Grades the iterate's mesh towards the turning points, where a fast mode slows down. */
tbvp_status tbvp_grade_turning_points(tbvp_solver *solver);

#endif
