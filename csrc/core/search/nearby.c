#include "search/nearby.h"

#include "base/common.h"
#include "drivers/adaptive.h"

typedef struct {
    int stages;
    double rtol;   /* of the mesh */
    double defect; /* as in descent.h */
} aim;

/* Close enough for Newton's method, if the solution is isolated at all. */
static const aim close = {.stages = TBVP_NEARBY_STAGES, .rtol = 1e-4, .defect = 1e-8};
/* A curve that solves the equations this well is a solution as far as doubles can tell. */
static const aim exact = {.stages = 8, .rtol = 1e-8, .defect = 1e-11};

/* A Jacobian that magnifies this much turns those defects into an error of a few percent. */
#define FREE 1e9
#define MAX_MESHES 4
/* A descent that stalls is given a finer mesh only if its defects are this small, on a mesh that is
 * small yet. Each new mesh mends at most this excess. */
#define NEAR_DEFECT 0.01
#define SMALL_MESH 500
#define MOST_EXCESS 1e3
/* A curve whose local errors are within this excess is not held back by its mesh. */
#define RESOLVED 30
/* The normal equations take about this many operations to factor, at most. */
#define MOST_OPERATIONS 6e7

static bool affordable(const tbvp_iterate *iterate) {
    const double width = (double)iterate->n * iterate->curve.stages + iterate->np;
    return (double)tbvp_step_size(iterate) * width * width <= MOST_OPERATIONS;
}

/* Descends and refines in turn. */
static tbvp_status settle(tbvp_solver *solver, tbvp_descent *descent, aim goal) {
    solver->newton.tolerance.rough = goal.rtol;
    TBVP_TRY(tbvp_solver_divide(solver, 1, goal.stages));
    for (int meshes = 0; meshes < MAX_MESHES && affordable(&solver->iterate); meshes++) {
        const tbvp_status status = tbvp_descend(descent, goal.defect);
        if (status != TBVP_OK && status != TBVP_DIVERGED)
            return status;
        TBVP_TRY(
            tbvp_local_errors_update(&solver->local, &solver->iterate, &solver->newton.tolerance));
        if (solver->local.worst < RESOLVED)
            return status;
        if (status != TBVP_OK &&
            (sqrt(descent->misfit) > NEAR_DEFECT || solver->iterate.curve.intervals > SMALL_MESH))
            break;
        for (size_t i = 0; i < solver->iterate.curve.intervals; i++)
            solver->local.interval[i].excess =
                smaller(solver->local.interval[i].excess, MOST_EXCESS);
        const tbvp_status meshed = tbvp_solver_remesh(solver, goal.stages, 1, true, false);
        TBVP_TRY(meshed == TBVP_MAX_NODES ? TBVP_DIVERGED : meshed);
    }
    return TBVP_DIVERGED;
}

/* For a curve that solves the equations to rounding, and that they leave free to move. */
static tbvp_status call_free(tbvp_solver *solver) {
    /* Which of the solutions was meant is anyone's guess, so the error is of their own size. */
    const size_t intervals = solver->iterate.curve.intervals;
    if (!TBVP_RESERVE(&solver->pool, solver->global.excess, intervals))
        return TBVP_NO_MEMORY;
    solver->global.worst = 1 / solver->settings->tol;
    for (size_t i = 0; i < intervals; i++)
        solver->global.excess[i] = solver->global.worst;
    solver->estimated = true;
    solver->trouble = (tbvp_trouble){NAN, -1, false};
    return TBVP_PRECISION;
}

/* TBVP_SINGULAR if the Jacobian at the evaluated iterate is; `loose` if it magnifies by `limit`. */
static tbvp_status test_jacobian(tbvp_solver *solver, double limit, bool *loose) {
    TBVP_TRY(tbvp_newton_direction(&solver->newton, true));
    const tbvp_conditioning found = tbvp_conditioning_of(&solver->newton.scheme);
    *loose = !(found.sensitivity < limit && found.condition < limit);
    return TBVP_OK;
}

tbvp_status tbvp_solve_nearby(tbvp_solver *solver, tbvp_nearby *nearby, tbvp_finding *finding) {
    tbvp_iterate *iterate = &solver->iterate;
    TBVP_TRY(tbvp_descent_begin(&nearby->descent, iterate));
    TBVP_TRY(settle(solver, &nearby->descent, close));
    TBVP_TRY(tbvp_iterate_store(iterate, &nearby->found));
    bool loose = true;
    tbvp_status status = test_jacobian(solver, TBVP_DELICATE, &loose);
    if (!loose) {
        status = tbvp_adapt_rough(solver, TBVP_HASTY);
        if (status <= TBVP_OK || (solver->estimated && !solver->global.undetermined))
            return status;
        TBVP_TRY(tbvp_iterate_load(iterate, &nearby->found));
    }
    if (status < 0)
        return status;
    TBVP_TRY(settle(solver, &nearby->descent, exact));
    status = test_jacobian(solver, FREE, &loose);
    if (status == TBVP_OK && !loose)
        return tbvp_adapt_rough(solver, TBVP_HASTY);
    if (status == TBVP_OK || status == TBVP_SINGULAR)
        *finding = TBVP_NOT_ISOLATED;
    return status == TBVP_OK ? call_free(solver) : status;
}
