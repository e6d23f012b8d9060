/* A solution on a homotopy, and the steps that move it along, at a rough tolerance. */
#ifndef TBVP_PATH_H
#define TBVP_PATH_H

#include "cold_start/homotopy.h"
#include "cold_start/predictor.h"
#include "drivers/solver_state.h"

/* New meshes aim at this share of the tolerance. */
#define TBVP_PATH_TARGET 0.3
/* A solution up to this excess is good enough to step from. */
#define TBVP_USABLE_EXCESS 100

/* One way of trying. */
typedef struct {
    tbvp_homotopy_kind kind;
    int stages;
    double rtol;
    bool bold; /* undamped Newton, for paths that are nearly singular */
} tbvp_route;

typedef struct {
    tbvp_route route;
    tbvp_homotopy homotopy;
    double distance;    /* of the last solution */
    tbvp_state solved;  /* that solution */
    double step;        /* from it to the prediction that is being corrected */
    double sensitivity; /* there, as in scheme.h */
    bool charted;       /* the path may take logarithms */
    int chart_failures; /* of Newton's method in them */
    tbvp_predictor predictor;
} tbvp_path;

static inline bool tbvp_path_adapts(const tbvp_solver *solver) {
    return solver->settings->refinement != TBVP_MESH_FIXED;
}

/* The worst local excess, or 0 on a fixed mesh. */
static inline double tbvp_path_excess(const tbvp_solver *solver) {
    return tbvp_path_adapts(solver) ? solver->local.worst : 0;
}

/* Newton on the homotopy's present problem, from a guess or from a prediction. */
tbvp_status tbvp_path_correct(tbvp_solver *solver, const tbvp_path *path, bool from_guess);

/* Refines a corrected iterate until it is good enough to step from, or rejects it. */
tbvp_status tbvp_path_resolve(tbvp_solver *solver, const tbvp_path *path);

/* Linearises at the distance given, which must be the homotopy's. Leaves the Newton step in
 * newton->next_step, and in newton->step the tangent: the step for one unit less of distance. */
tbvp_status tbvp_path_linearize(tbvp_solver *solver, tbvp_path *path, double distance);

/* Readies the predictor from path->solved, which the iterate must be, on a mesh that suits it. */
tbvp_status tbvp_path_anchor(tbvp_solver *solver, tbvp_path *path);

/* Sets the homotopy and the iterate `step` on from the anchor. */
tbvp_status tbvp_path_predict(tbvp_solver *solver, tbvp_path *path, double step);

/* Makes the iterate, solved at the distance given, the last solution. */
tbvp_status tbvp_path_accept(tbvp_solver *solver, tbvp_path *path, double distance);

/* Goes back to the last solution, and solves it again without charts, for good. */
tbvp_status tbvp_path_leave_charts(tbvp_solver *solver, tbvp_path *path);

#endif
