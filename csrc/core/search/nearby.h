/* Seeking the solution that lies nearest the guess, by least squares. */
#ifndef TBVP_NEARBY_H
#define TBVP_NEARBY_H

#include "drivers/solver_state.h"
#include "search/descent.h"

typedef struct {
    tbvp_descent descent;
    tbvp_state found;
} tbvp_nearby;

/* The stages that the guess should come with. */
#define TBVP_NEARBY_STAGES 4

/* From the guess, loaded in the identity chart. A solution that is not isolated is found too, and
 * has the status TBVP_SINGULAR, or TBVP_PRECISION if rounding keeps its Jacobian regular. */
tbvp_status tbvp_solve_nearby(tbvp_solver *solver, tbvp_nearby *nearby, tbvp_finding *finding);

#endif
