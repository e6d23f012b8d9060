#include "cold_start/path.h"

#include "base/common.h"

/* Above this excess, at the route's own tolerance, a solution is not believed. */
#define CREDIBLE_EXCESS 1000
#define MAX_RESOLVES 4
/* A step this long stands for many, so it gets twice the Jacobians and this much more belief. */
#define LONG_STEP 8.0
#define LONG_CREDIT 10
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
    effort.max_jacobians *= !from_guess && path->step > LONG_STEP ? 2 : 1;
    effort.accuracy = NEWTON_ACCURACY;
    effort.keep_order = true;
    return tbvp_solver_solve_mesh(solver, effort, tbvp_path_adapts(solver));
}

static tbvp_status remesh(tbvp_solver *solver, const tbvp_path *path, int stages) {
    solver->charts.on_path = true;
    const tbvp_status status =
        tbvp_solver_remesh(solver, stages, TBVP_PATH_TARGET, false, path->charted);
    solver->charts.on_path = false;
    return status;
}

tbvp_status tbvp_path_resolve(tbvp_solver *solver, const tbvp_path *path) {
    if (tbvp_path_excess(solver) * solver->newton.tolerance.rough >
        CREDIBLE_EXCESS * path->route.rtol * (path->step > LONG_STEP ? LONG_CREDIT : 1))
        return TBVP_DIVERGED;
    for (int pass = 0; tbvp_path_excess(solver) > TBVP_USABLE_EXCESS; pass++) {
        if (pass == MAX_RESOLVES)
            return TBVP_DIVERGED;
        TBVP_TRY(remesh(solver, path, solver->iterate.curve.stages));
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

/* The tangent is first kept as the curve nudged along it, which any change of mesh or chart can
 * carry along. The Newton step comes free with it, and improves the anchor. */
static tbvp_status nudge_along_tangent(tbvp_solver *solver, tbvp_path *path, double *nudge) {
    tbvp_iterate *iterate = &solver->iterate;
    tbvp_newton *newton = &solver->newton;
    TBVP_TRY(tbvp_path_linearize(solver, path, path->distance));
    path->sensitivity = tbvp_scheme_sensitivity(&newton->scheme, NULL);
    if (tbvp_step_excess(&newton->scheme.scaling, &newton->tolerance, newton->next_step) <
        NEWTON_ACCURACY)
        tbvp_step_take(&newton->scheme.scaling, newton->next_step, 1, false);
    double fastest = 1;
    for (size_t i = 0; i < tbvp_step_size(iterate); i++)
        fastest = larger(fabs(newton->step[i]), fastest);
    *nudge = NUDGE / fastest;
    TBVP_TRY(tbvp_origin_save(&newton->origin, iterate));
    tbvp_step_take(&newton->scheme.scaling, newton->step, *nudge, false);
    TBVP_TRY(tbvp_iterate_store(iterate, &path->predictor.tangent));
    tbvp_origin_restore(&newton->origin, iterate);
    return TBVP_OK;
}

/* The rates [values] that take y to `nudged`. */
static void set_rates(const double *y, const double *nudged, size_t values, double nudge,
                      double *rate) {
    for (size_t i = 0; i < values; i++)
        rate[i] = (nudged[i] - y[i]) / nudge;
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

/* Takes the nudged curve through the same changes as the last remeshing made to the iterate. */
static tbvp_status follow_remeshing(tbvp_solver *solver, const tbvp_path *path,
                                    tbvp_curve *nudged) {
    const tbvp_charts *charts = &solver->charts;
    if (path->charted && charts->changed) {
        TBVP_TRY(tbvp_curve_rechart(&solver->pool, nudged, charts->axis, charts->map,
                                    charts->centre, &solver->spare));
        tbvp_curve_exchange(nudged, &solver->spare);
    }
    TBVP_TRY(tbvp_curve_resample(&solver->pool, nudged, solver->mesh.places, solver->mesh.intervals,
                                 solver->iterate.curve.stages, &solver->spare));
    tbvp_curve_exchange(nudged, &solver->spare);
    return TBVP_OK;
}

tbvp_status tbvp_path_anchor(tbvp_solver *solver, tbvp_path *path) {
    tbvp_iterate *iterate = &solver->iterate;
    tbvp_predictor *predictor = &path->predictor;
    tbvp_state *tangent = &predictor->tangent;
    double nudge;
    TBVP_TRY(nudge_along_tangent(solver, path, &nudge));
    predictor->layers.count = 0;
    if (tbvp_path_adapts(solver)) {
        double *rate = solver->newton.step;
        set_rates(iterate->curve.y, tangent->curve.y, tbvp_step_size(iterate) - iterate->np, nudge,
                  rate);
        TBVP_TRY(tbvp_layers_find(&predictor->layers, iterate, solver->local.interval, rate));
        TBVP_TRY(remesh(solver, path, tighten_for_drift(solver, path)));
        TBVP_TRY(follow_remeshing(solver, path, &tangent->curve));
    }
    set_rates(iterate->curve.y, tangent->curve.y, tbvp_step_size(iterate) - iterate->np, nudge,
              tangent->curve.y);
    set_rates(iterate->p, tangent->p, iterate->np, nudge, tangent->p);
    return tbvp_predictor_finish(predictor, iterate);
}

tbvp_status tbvp_path_predict(tbvp_solver *solver, tbvp_path *path, double step) {
    path->step = step;
    solver->reached = larger(1 - (path->distance - step) / path->homotopy.start, 0);
    tbvp_homotopy_set(&path->homotopy, &solver->iterate, path->distance - step);
    return tbvp_predict(&path->predictor, step, &solver->iterate);
}

tbvp_status tbvp_path_accept(tbvp_solver *solver, tbvp_path *path, double distance) {
    path->distance = distance;
    path->step = 0;
    solver->work.continuation_steps++;
    return tbvp_iterate_store(&solver->iterate, &path->solved);
}

tbvp_status tbvp_path_leave_charts(tbvp_solver *solver, tbvp_path *path) {
    path->charted = false;
    path->step = 0;
    tbvp_homotopy_set(&path->homotopy, &solver->iterate, path->distance);
    TBVP_TRY(tbvp_iterate_load(&solver->iterate, &path->solved));
    TBVP_TRY(tbvp_solver_drop_charts(solver));
    TBVP_TRY(tbvp_path_correct(solver, path, false));
    return tbvp_iterate_store(&solver->iterate, &path->solved);
}
