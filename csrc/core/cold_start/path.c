#include "cold_start/path.h"

#include "base/common.h"

/* Above this excess, at the route's own tolerance, a solution is not believed. */
#define CREDIBLE_EXCESS 1000
#define MAX_RESOLVES 4
/* The last Newton step is taken, so it may be larger than the tolerance. */
#define NEWTON_ACCURACY 3
/* The tangent is a difference over this much distance. */
#define NUDGE 1e-4
/* A layer that drifts must be placed to well within its width, which an error elsewhere would
 * prevent. The tolerance follows its share of the interval by this factor, down to a limit. */
#define PLACEMENT 0.1
#define TIGHTEST_RTOL 1e-11
/* A layer that moves less than this share of its width is held in place by the equations. */
#define LEAST_DRIFT 0.05

/* A prediction that needs many steps or much damping is better made again with a shorter step. */
static const tbvp_effort on_guess = {.max_jacobians = 15, .min_damping = 0.01};
static const tbvp_effort on_prediction = {.max_jacobians = 7, .min_damping = 0.1};
static const tbvp_effort boldly = {
    .max_jacobians = 40, .min_damping = 0.01, .stride = TBVP_BOLD_STRIDE};

tbvp_status tbvp_path_correct(tbvp_solver *solver, const tbvp_path *path, bool from_guess) {
    tbvp_effort effort = from_guess ? on_guess : path->route.bold ? boldly : on_prediction;
    effort.accuracy = NEWTON_ACCURACY;
    effort.keep_order = true;
    return tbvp_solver_solve_mesh(solver, effort, tbvp_path_adapts(solver));
}

tbvp_status tbvp_path_resolve(tbvp_solver *solver, const tbvp_path *path) {
    if (tbvp_path_excess(solver) * solver->newton.tolerance.rough >
        CREDIBLE_EXCESS * path->route.rtol)
        return TBVP_DIVERGED;
    for (int pass = 0; tbvp_path_excess(solver) > TBVP_USABLE_EXCESS; pass++) {
        if (pass == MAX_RESOLVES)
            return TBVP_DIVERGED;
        TBVP_TRY(tbvp_solver_remesh(solver, solver->iterate.curve.stages, TBVP_PATH_TARGET, false,
                                    false));
        TBVP_TRY(tbvp_path_correct(solver, path, false));
    }
    return TBVP_OK;
}

tbvp_status tbvp_path_linearize(tbvp_solver *solver, tbvp_path *path, double distance) {
    tbvp_newton *newton = &solver->newton;
    const size_t size = tbvp_step_size(&solver->iterate);
    const double nudge = smaller(NUDGE, distance / 2);
    TBVP_RESERVE(&solver->pool, newton->next_step, size);
    TBVP_TRY(tbvp_newton_direction(newton, false));
    copy_doubles(newton->next_step, newton->step, size);
    tbvp_homotopy_nudge(&path->homotopy, &solver->iterate, distance - nudge);
    tbvp_scheme_solve(&newton->scheme, newton->step);
    for (size_t i = 0; i < size; i++)
        newton->step[i] = (newton->step[i] - newton->next_step[i]) / nudge;
    return TBVP_OK;
}

/* The Newton step comes free with the tangent, and improves the anchor. */
static tbvp_status set_tangent(tbvp_solver *solver, tbvp_path *path) {
    tbvp_iterate *iterate = &solver->iterate;
    tbvp_newton *newton = &solver->newton;
    tbvp_curve *curve = &iterate->curve;
    TBVP_TRY(tbvp_path_linearize(solver, path, path->distance));
    path->sensitivity = tbvp_scheme_sensitivity(&newton->scheme, NULL);
    /* Taken from zero, a step leaves the rates themselves. */
    memset(curve->y, 0, tbvp_curve_points(curve) * iterate->n * sizeof *curve->y);
    memset(curve->bubble, 0, curve->intervals * iterate->n * sizeof *curve->bubble);
    memset(iterate->p, 0, iterate->np * sizeof *iterate->p);
    tbvp_step_take(&newton->scheme.scaling, newton->step, 1, false);
    TBVP_TRY(tbvp_iterate_store(iterate, &path->predictor.tangent));
    TBVP_TRY(tbvp_iterate_load(iterate, &path->solved));
    if (tbvp_step_excess(&newton->scheme.scaling, &newton->tolerance, newton->next_step) <
        NEWTON_ACCURACY)
        tbvp_step_take(&newton->scheme.scaling, newton->next_step, 1, false);
    return TBVP_OK;
}

/* Returns the stages that suit the tolerance. */
static int tighten_for_drift(tbvp_solver *solver, const tbvp_path *path) {
    const tbvp_layers *layers = &path->predictor.layers;
    const tbvp_curve *curve = &solver->iterate.curve;
    double *rtol = &solver->newton.tolerance.rough, wanted = *rtol;
    for (size_t l = 0; l < layers->count; l++)
        if (fabs(layers->layer[l].drift) > LEAST_DRIFT * layers->layer[l].width)
            wanted = smaller(PLACEMENT * layers->layer[l].width / tbvp_curve_length(curve), wanted);
    wanted = larger(wanted, TIGHTEST_RTOL);
    for (size_t i = 0; i < curve->intervals; i++)
        solver->local.interval[i].excess *= *rtol / wanted;
    *rtol = wanted;
    return (int)larger(tbvp_stages_for(wanted, curve->n), path->route.stages);
}

tbvp_status tbvp_path_anchor(tbvp_solver *solver, tbvp_path *path) {
    tbvp_iterate *iterate = &solver->iterate;
    tbvp_predictor *predictor = &path->predictor;
    TBVP_TRY(set_tangent(solver, path));
    predictor->layers.count = 0;
    if (tbvp_path_adapts(solver)) {
        TBVP_TRY(tbvp_layers_find(&predictor->layers, iterate, solver->local.interval,
                                  predictor->tangent.curve.y));
        const int stages = tighten_for_drift(solver, path);
        TBVP_TRY(tbvp_solver_remesh(solver, stages, TBVP_PATH_TARGET, false, false));
        TBVP_TRY(tbvp_curve_resample(&solver->pool, &predictor->tangent.curve, solver->mesh.places,
                                     solver->mesh.intervals, stages, &solver->spare));
        tbvp_curve_exchange(&predictor->tangent.curve, &solver->spare);
    }
    return tbvp_predictor_finish(predictor, iterate);
}

tbvp_status tbvp_path_predict(tbvp_solver *solver, tbvp_path *path, double step) {
    solver->reached = larger(1 - (path->distance - step) / path->homotopy.start, 0);
    tbvp_homotopy_set(&path->homotopy, &solver->iterate, path->distance - step);
    return tbvp_predict(&path->predictor, step, &solver->iterate);
}

tbvp_status tbvp_path_accept(tbvp_solver *solver, tbvp_path *path, double distance) {
    path->distance = distance;
    solver->work.continuation_steps++;
    return tbvp_iterate_store(&solver->iterate, &path->solved);
}
