#include "cold_start/continuation.h"

#include "base/common.h"
#include "cold_start/fold.h"

/* Steps are in the logarithm of the scale. */
#define FIRST_STEP 1.5
#define SHORTEST_STEP 0.05
#define SHORTENING 2.5
/* A step aims at this excess, on the mesh made before it. */
#define AIMED_EXCESS 30
/* A path that needs more short or failed steps than this is crawling, and another is tried. */
#define SHORT_STEP 0.25
#define MAX_SETBACKS 60
#define MAX_BOLD_SETBACKS 8
#define MAX_FOLDS 4
/* Steps lengthen in charts that suit the layer, so this many failures of Newton's method in them,
 * and a step this short, mean that they do not. */
#define MOST_CHART_FAILURES 3
#define SHORT_IN_CHARTS 0.5
/* Once nodes at rest have done better than moving ones, they stay for this many steps. */
#define RESTING_STEPS 2
/* The search for a first problem that Newton can solve doubles its stride from this, for as long
 * as the scale is a double. */
#define FIRST_RETREAT 3.0
#define FARTHEST 740.0

static tbvp_status load_guess(tbvp_solver *solver, const tbvp_path *path, const tbvp_state *guess) {
    TBVP_TRY(tbvp_iterate_load(&solver->iterate, guess));
    tbvp_iterate_reset_sizes(&solver->iterate);
    TBVP_TRY(tbvp_solver_drop_charts(solver));
    return tbvp_solver_divide(solver, 1,
                              tbvp_path_adapts(solver) ? path->route.stages : solver->stages);
}

static tbvp_status find_start(tbvp_solver *solver, tbvp_path *path, const tbvp_state *guess) {
    tbvp_homotopy *homotopy = &path->homotopy;
    for (int attempt = 0;; attempt++) {
        TBVP_TRY(load_guess(solver, path, guess));
        tbvp_homotopy_set(homotopy, &solver->iterate, homotopy->start);
        tbvp_status status = tbvp_path_correct(solver, path, true);
        if (status == TBVP_OK)
            status = tbvp_path_resolve(solver, path);
        if (status == TBVP_OK)
            return tbvp_path_accept(solver, path, homotopy->start);
        homotopy->start += ldexp(FIRST_RETREAT, attempt);
        if (status < 0 || homotopy->start > FARTHEST)
            return status;
    }
}

static tbvp_status start(tbvp_solver *solver, tbvp_path *path, const tbvp_state *guess) {
    tbvp_iterate *iterate = &solver->iterate;
    TBVP_TRY(load_guess(solver, path, guess));
    TBVP_TRY(tbvp_iterate_linearize(iterate, false));
    TBVP_TRY(tbvp_homotopy_plan(&path->homotopy, path->route.kind, iterate));
    TBVP_TRY(find_start(solver, path, guess));
    bool revised;
    TBVP_TRY(tbvp_homotopy_revise(&path->homotopy, iterate, &revised));
    return revised ? find_start(solver, path, &path->solved) : TBVP_OK;
}

static double next_step(const tbvp_solver *solver, const tbvp_path *path, double step) {
    /* By the Jacobians that Newton took. On a bold route their number says little. */
    static const double growth[] = {[1] = 2, [2] = 1.5, [3] = 1.2, [4] = 0.9};
    const int jacobians = (int)smaller(solver->newton.jacobians, path->route.bold ? 3 : 4);
    /* The mesh's error grows exponentially with the step, from its target. */
    const double for_mesh = log(AIMED_EXCESS / TBVP_PATH_TARGET) /
                            log(larger(tbvp_path_excess(solver) / TBVP_PATH_TARGET, 2));
    return step * smaller(growth[jacobians], larger(for_mesh, 0.5));
}

/* On success, moves the path on and sets the step to try next. */
static tbvp_status try_step(tbvp_solver *solver, tbvp_path *path, double *step) {
    *step = path->distance < 1.2 * *step ? path->distance : *step;
    TBVP_TRY(tbvp_path_predict(solver, path, *step));
    const tbvp_status corrected = tbvp_path_correct(solver, path, false);
    path->chart_failures += corrected > 0 && tbvp_curve_has_chart(&solver->iterate.curve);
    TBVP_TRY(corrected);
    const double distance = path->distance - *step, following = next_step(solver, path, *step);
    TBVP_TRY(tbvp_path_resolve(solver, path));
    *step = following;
    return tbvp_path_accept(solver, path, distance);
}

/* A fixed feature, such as a narrow source, can pass for a moving layer. So every second failure is
 * tried again with the nodes at rest, and `resting` counts the steps for which they then stay so.
 */
static tbvp_status step_from_anchor(tbvp_solver *solver, tbvp_path *path, double *step,
                                    int *setbacks, int *resting) {
    size_t *moving = &path->predictor.layers.count;
    const size_t layers = *moving;
    for (int failures = 1;; failures++) {
        *moving = *resting > 0 ? 0 : layers;
        tbvp_status status = try_step(solver, path, step);
        *resting = status > 0 ? 0 : *resting - 1;
        if (status > 0 && *moving > 0 && failures % 2 == 0) {
            *moving = 0;
            status = try_step(solver, path, step);
            *resting = status > 0 ? 0 : RESTING_STEPS;
        }
        if (status <= 0)
            return status;
        *step /= SHORTENING;
        if (*step < SHORT_IN_CHARTS && path->charted &&
            path->chart_failures >= MOST_CHART_FAILURES) {
            *step *= SHORTENING;
            return tbvp_path_leave_charts(solver, path);
        }
        if (--*setbacks <= 0 || *step < SHORTEST_STEP)
            return status;
    }
}

/* Goes on until the user's problem is solved or the steps become too short. */
static tbvp_status follow(tbvp_solver *solver, tbvp_path *path, int *setbacks) {
    double step = FIRST_STEP;
    int resting = 0;
    while (path->distance > 0) {
        TBVP_TRY(tbvp_path_anchor(solver, path));
        TBVP_TRY(step_from_anchor(solver, path, &step, setbacks, &resting));
        *setbacks -= step < SHORT_STEP;
        if (*setbacks <= 0 && path->distance > 0)
            return TBVP_DIVERGED;
    }
    return TBVP_OK;
}

static tbvp_status follow_round_folds(tbvp_solver *solver, tbvp_path *path, tbvp_state *nearest) {
    int setbacks = path->route.bold ? MAX_BOLD_SETBACKS : MAX_SETBACKS;
    double least_distance = INFINITY;
    tbvp_status status;
    for (int folds = 0; (status = follow(solver, path, &setbacks)) > 0; folds++) {
        const tbvp_trouble trouble = solver->trouble;
        if (path->distance < least_distance) {
            least_distance = path->distance;
            TBVP_TRY(tbvp_iterate_load(&solver->iterate, &path->solved));
            TBVP_TRY(tbvp_iterate_store(&solver->iterate, nearest));
        }
        const bool may_turn = status == TBVP_DIVERGED && setbacks > 0 && folds < MAX_FOLDS &&
                              !path->route.bold && tbvp_path_adapts(solver);
        const tbvp_status turned = may_turn ? tbvp_round_folds(solver, path) : status;
        if (turned < 0)
            return turned;
        if (turned > 0) {
            solver->trouble = trouble;
            solver->reached = larger(1 - least_distance / path->homotopy.start, DBL_EPSILON);
            TBVP_TRY(tbvp_iterate_load(&solver->iterate, nearest));
            break;
        }
    }
    return status;
}

tbvp_status tbvp_continue(tbvp_solver *solver, tbvp_path *path, const tbvp_state *guess,
                          tbvp_state *nearest) {
    solver->reached = path->step = 0;
    path->chart_failures = 0;
    path->charted = solver->settings->refinement == TBVP_MESH_ADAPTIVE &&
                    solver->settings->strategy == TBVP_CHARTS_AUTO;
    solver->newton.tolerance.rough = path->route.rtol;
    tbvp_status status = start(solver, path, guess);
    if (status == TBVP_OK)
        status = follow_round_folds(solver, path, nearest);
    solver->iterate.equations.on_path = false;
    solver->iterate.conditions.share = 1;
    return status;
}
