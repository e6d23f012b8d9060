#include "cold_start/swapped.h"

#include "base/common.h"
#include "drivers/adaptive.h"
#include "drivers/spikes.h"
#include "drivers/stopping.h"

#define STAGES 7
#define ROUGH_RTOL 1e-4
/* With these, the errors of the nodes are those of rounding. */
#define PLACING_STAGES 10
#define PLACING_RTOL 1e-10
#define MAX_PASSES 6
/* The slope is taken to be a power of a component if that is at least this, at every point. */
#define LEAST_POWER 0.5

/* 1 or -1 if a component rises or falls from each point to the next, and otherwise 0. */
static int direction_of(const tbvp_curve *curve, size_t k) {
    const size_t n = curve->n;
    bool rises = true, falls = true;
    for (size_t at = n + k; at < tbvp_curve_points(curve) * n; at += n) {
        rises &= curve->y[at] > curve->y[at - n];
        falls &= curve->y[at] < curve->y[at - n];
    }
    return rises - falls;
}

static int first_monotone(const tbvp_iterate *iterate) {
    for (int k = 0; k < iterate->n - iterate->equations.problem->auxiliary; k++)
        if (direction_of(&iterate->curve, (size_t)k) != 0)
            return k;
    return -1;
}

static bool slope_agrees(const tbvp_iterate *iterate, size_t k) {
    const int direction = direction_of(&iterate->curve, k);
    bool agrees = true;
    for (size_t at = k; at < tbvp_curve_points(&iterate->curve) * iterate->n; at += iterate->n)
        agrees &= direction * iterate->f[at] > 0;
    return agrees;
}

/* One Newton step gives the other components what the guess left out, such as a slope. The axis
 * need only run straight between its ends. */
static tbvp_status complete(tbvp_solver *solver, int *axis) {
    tbvp_iterate *iterate = &solver->iterate;
    tbvp_curve *curve = &iterate->curve;
    const size_t n = iterate->n, last = tbvp_curve_points(curve) - 1;
    TBVP_TRY(tbvp_newton_direction(&solver->newton, false));
    tbvp_step_take(&solver->newton.scheme.scaling, solver->newton.step, 1, false);
    *axis = *axis < 0 ? first_monotone(iterate) : *axis;
    if (*axis < 0)
        return TBVP_DIVERGED;
    double *y = curve->y + *axis;
    for (size_t i = 1; i < last; i++)
        y[i * n] =
            y[0] + (y[last * n] - y[0]) * (curve->x[i] - curve->x[0]) / tbvp_curve_length(curve);
    return TBVP_OK;
}

/* The slope of the axis must keep its sign, and so then must a factor of it. */
static bool is_factor(const tbvp_iterate *iterate, size_t axis, size_t k) {
    const size_t n = iterate->n;
    const double *y = iterate->curve.y;
    bool factor = k != axis;
    for (size_t i = 0; i < tbvp_curve_points(&iterate->curve); i++)
        factor &= y[i * n + k] / y[k] > 0 &&
                  fabs(iterate->jacobian.by_y[(i * n + axis) * n + k] * y[i * n + k]) >
                      LEAST_POWER * fabs(iterate->f[i * n + axis]);
    return factor;
}

static tbvp_status swap(tbvp_solver *solver, int axis) {
    tbvp_iterate *iterate = &solver->iterate;
    tbvp_curve *curve = &iterate->curve;
    const size_t n = iterate->n;
    TBVP_TRY(tbvp_iterate_linearize(iterate, false));
    if (!slope_agrees(iterate, (size_t)axis))
        return TBVP_DIVERGED;
    for (size_t k = 0; k < n; k++)
        curve->map[k] = is_factor(iterate, (size_t)axis, k) ? TBVP_LOG : TBVP_PLAIN;
    memset(curve->bubble, 0, curve->intervals * n * sizeof *curve->bubble);
    for (size_t i = 0; i < curve->intervals; i++) {
        curve->axis[i] = axis + 1;
        memmove(curve->map + i * n, curve->map, n);
    }
    return tbvp_solver_divide(solver, 1, STAGES);
}

/* x follows from the rest, so it may fold back on the way. */
static tbvp_status solve_mesh(tbvp_solver *solver) {
    tbvp_effort effort = tbvp_effort_for(TBVP_STEADY);
    effort.keep_order = false;
    return tbvp_solver_solve_mesh(solver, effort, true);
}

static tbvp_status refine(tbvp_solver *solver, int stages) {
    TBVP_TRY(tbvp_local_errors_update(&solver->local, &solver->iterate, &solver->newton.tolerance));
    for (int pass = 0; pass < MAX_PASSES && (pass == 0 || solver->local.worst > 1); pass++) {
        TBVP_TRY(tbvp_solver_remesh(solver, stages, TBVP_TARGET, false, false));
        TBVP_TRY(solve_mesh(solver));
    }
    return TBVP_OK;
}

/* An error anywhere moves the layer, by more than its width unless the nodes are all but exact. */
static tbvp_status place_layer(tbvp_solver *solver) {
    const tbvp_settings *settings = solver->settings;
    const int usual = solver->stages, stages = settings->stages > 0 ? usual : PLACING_STAGES;
    tbvp_settings strict = *settings;
    double *atol = NULL;
    if (!TBVP_RESERVE(&solver->pool, atol, (size_t)solver->iterate.n))
        return TBVP_NO_MEMORY;
    strict.tol = stages < STAGES ? settings->tol : smaller(PLACING_RTOL, settings->tol);
    for (int k = 0; k < solver->iterate.n; k++)
        atol[k] = larger(settings->atol[k] * (strict.tol / settings->tol), TBVP_TINY);
    strict.atol = atol;
    solver->iterate.settings = &strict;
    solver->newton.tolerance.rough = strict.tol;
    tbvp_status status = refine(solver, stages);
    solver->iterate.settings = settings;
    solver->stages = stages;
    if (status == TBVP_OK)
        status = tbvp_adapt(solver, TBVP_STEADY);
    solver->stages = usual;
    /* Nodes spent on placing a layer say nothing of what another start would need. */
    return status == TBVP_MAX_NODES ? TBVP_DIVERGED : status;
}

tbvp_status tbvp_solve_swapped(tbvp_solver *solver) {
    tbvp_iterate *iterate = &solver->iterate;
    if (solver->settings->strategy != TBVP_CHARTS_AUTO || iterate->equations.problem->joints > 0)
        return TBVP_DIVERGED;
    TBVP_TRY(tbvp_solver_drop_charts(solver));
    TBVP_TRY(tbvp_solver_divide(solver, 1, 2));
    int axis = first_monotone(iterate);
    TBVP_TRY(tbvp_iterate_evaluate(iterate));
    if (axis < 0 || !slope_agrees(iterate, (size_t)axis))
        TBVP_TRY(complete(solver, &axis));
    const tbvp_status graded = tbvp_grade_round_moving_spikes(solver);
    TBVP_TRY(graded < 0 ? graded : swap(solver, axis));
    solver->warm = false;
    solver->newton.tolerance.rough = ROUGH_RTOL;
    TBVP_TRY(solve_mesh(solver));
    return place_layer(solver);
}
