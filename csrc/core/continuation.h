/* Following a homotopy from an easy problem to the user's, at a rough tolerance. */
#ifndef TBVP_CONTINUATION_H
#define TBVP_CONTINUATION_H

#include "homotopy.h"
#include "solver.h"

typedef struct {
    tbvp_homotopy homotopy;
    double distance;   /* of the last solution */
    tbvp_state solved; /* that solution */
    tbvp_state anchor; /* the same on the mesh made for the next */
    tbvp_state ahead;  /* where the tangent puts it, one unit of distance on */
} tbvp_path;

/* On success the iterate solves the user's problem roughly, and is monitored unless the mesh is
 * fixed. Otherwise it is the last solution on the path, if solver->reached is above 0. Either way
 * its problem is the user's again. */
tbvp_status tbvp_continue(tbvp_solver *solver, tbvp_path *path, tbvp_homotopy_kind kind,
                          const tbvp_state *guess);

#endif
