#include "continuation.h"

#include "common.h"

/* Enough to place a mesh and start Newton from, and cheap. */
#define ROUGH_RTOL KNOB(RT, 1e-3)
#define ROUGH_STAGES ((int)KNOB(RG, 5))
#define TARGET KNOB(CT, 0.3)
/* Steps are in the logarithm of the scale. */
#define FIRST_STEP KNOB(FS, 1.5)
#define SHORTEST_STEP 0.01
/* Steps that fail below this length may be suffering from the tolerance, which is then tightened,
 * down to a limit. A shock, for one, must be placed to within its own width. */
#define CRAMPED_STEP KNOB(CS, 0.3)
#define TIGHTENING 0.01
#define TIGHTEST_RTOL 1e-10
/* A step aims at this excess on the mesh made before it. Above the second figure the result is
 * solved again on a better mesh, and above the third it is not believed. */
#define AIMED_EXCESS KNOB(AE, 30)
#define USABLE_EXCESS KNOB(UE, 100)
#define CREDIBLE_EXCESS KNOB(CE, 1000)
/* Enough for steps of a factor 2 across the range of doubles. */
#define MAX_STEPS 2000
/* The search for a first problem that Newton can solve doubles its stride from this. */
#define FIRST_RETREAT 3.0
#define FARTHEST 700.0
#define MAX_RESOLVES 4

static bool adaptive(const tbvp_solver *solver) {
    return solver->settings->refinement != TBVP_MESH_FIXED;
}

static double excess(const tbvp_solver *solver) {
    return adaptive(solver) ? solver->monitor.worst : 0;
}

static tbvp_status correct(tbvp_solver *solver, bool first) {
    const tbvp_effort effort = {first ? 15 : (int)KNOB(CJ, 6), first ? 1e-2 : KNOB(CD, 0.1), KNOB(CA, 3), true};
    return tbvp_solver_solve_mesh(solver, effort, adaptive(solver));
}

/* Refines at the same distance until the solution is good enough to step from. */
static tbvp_status resolve(tbvp_solver *solver) {
    for (int pass = 0; excess(solver) > USABLE_EXCESS; pass++) {
        if (pass == MAX_RESOLVES)
            return TBVP_DIVERGED;
        TBVP_TRY(tbvp_solver_remesh(solver, solver->iterate.curve.stages, TARGET, false, false));
        TBVP_TRY(correct(solver, false));
    }
    return TBVP_OK;
}

static tbvp_status load_guess(tbvp_solver *solver, const tbvp_state *guess) {
    TBVP_TRY(tbvp_iterate_load(&solver->iterate, guess));
    tbvp_iterate_reset_sizes(&solver->iterate);
    TBVP_TRY(tbvp_solver_drop_charts(solver));
    return tbvp_solver_divide(solver, 1, adaptive(solver) ? ROUGH_STAGES : solver->stages);
}

static tbvp_status find_start(tbvp_solver *solver, tbvp_homotopy *homotopy, const tbvp_state *guess) {
    for (double retreat = FIRST_RETREAT;; retreat *= 2) {
        TRACE("  start at %g\n", homotopy->start);
        TBVP_TRY(load_guess(solver, guess));
        tbvp_homotopy_set(homotopy, &solver->iterate, homotopy->start);
        tbvp_status status = correct(solver, true);
        if (status == TBVP_OK)
            status = excess(solver) > CREDIBLE_EXCESS ? TBVP_DIVERGED : resolve(solver);
        homotopy->start += status > 0 ? retreat : 0;
        if (status <= 0 || homotopy->start > FARTHEST)
            return status;
    }
}

/* Stores the solution and its tangent, both on a mesh that suits the solution. */
static tbvp_status drop_anchor(tbvp_solver *solver, tbvp_path *path) {
    const double distance = path->distance;
    tbvp_iterate *iterate = &solver->iterate;
    tbvp_newton *newton = &solver->newton;
    /* The difference of two Newton steps, for this distance and one slightly less. */
    const double nudge = smaller(1e-3, distance / 2);
    TBVP_TRY(tbvp_conditions_evaluate(&iterate->conditions, &iterate->curve, iterate->p));
    tbvp_scheme_solve(&newton->scheme, newton->next_step);
    tbvp_homotopy_nudge(&path->homotopy, iterate, distance - nudge);
    tbvp_scheme_solve(&newton->scheme, newton->step);
    for (size_t i = 0; i < tbvp_step_size(iterate); i++)
        newton->step[i] -= newton->next_step[i];
    TBVP_TRY(tbvp_iterate_store(iterate, &path->anchor));
    tbvp_step_take(&newton->scheme, newton->step, 1 / nudge, false);
    TBVP_TRY(tbvp_iterate_store(iterate, &path->ahead));
    if (!adaptive(solver))
        return TBVP_OK;

    tbvp_mesh *mesh = &solver->mesh;
    const int stages = iterate->curve.stages;
    TBVP_TRY(tbvp_mesh_size(mesh, iterate, solver->monitor.local, stages, TARGET));
    TBVP_TRY(tbvp_mesh_place(mesh, iterate, solver->monitor.local, false));
    tbvp_curve *const curves[] = {&path->anchor.curve, &path->ahead.curve};
    for (int which = 0; which < 2; which++) {
        TBVP_TRY(tbvp_curve_resample(&solver->pool, curves[which], mesh->places, mesh->intervals,
                                     stages, &solver->spare));
        tbvp_curve_exchange(curves[which], &solver->spare);
    }
    return TBVP_OK;
}

static tbvp_status predict(tbvp_iterate *iterate, const tbvp_path *path, double step) {
    TBVP_TRY(tbvp_iterate_load(iterate, &path->anchor));
    step *= KNOB(PR, 1);
    for (size_t i = 0; i < tbvp_curve_points(&iterate->curve) * iterate->n; i++)
        iterate->curve.y[i] += step * (path->ahead.curve.y[i] - iterate->curve.y[i]);
    for (int c = 0; c < iterate->np; c++)
        iterate->p[c] += step * (path->ahead.p[c] - iterate->p[c]);
    return TBVP_OK;
}

static double next_step(const tbvp_solver *solver, double step, double found_excess) {
    const int jacobians = solver->newton.jacobians;
    const double for_newton = jacobians <= 1 ? 2 : jacobians <= 2 ? KNOB(J2, 1.4) : jacobians <= 3 ? KNOB(J3, 1.1) : KNOB(J4, 0.8);
    const double for_mesh = log(AIMED_EXCESS / TARGET) / log(larger(found_excess / TARGET, 2));
    return step * smaller(for_newton, larger(for_mesh, 0.5));
}

/* Solves at the same distance with a tighter tolerance and a higher order. */
static tbvp_status tighten(tbvp_solver *solver, tbvp_path *path) {
    tbvp_iterate *iterate = &solver->iterate;
    const int stages = path->solved.curve.stages + 1;
    tbvp_homotopy_set(&path->homotopy, iterate, path->distance);
    TBVP_TRY(tbvp_iterate_load(iterate, &path->solved));
    solver->newton.tolerance.rough *= TIGHTENING;
    TBVP_TRY(correct(solver, true));
    TBVP_TRY(tbvp_solver_remesh(solver, stages, TARGET, false, false));
    TBVP_TRY(correct(solver, true));
    return resolve(solver);
}

/* Leaves the iterate solved further along the path, or more accurately at the same place. */
static tbvp_status advance(tbvp_solver *solver, tbvp_path *path, double *step) {
    TBVP_TRY(drop_anchor(solver, path));
    for (;;) {
        *step = path->distance < 1.2 * *step ? path->distance : *step;
        const double distance = path->distance - *step;
        TRACE("  distance %g step %g\n", path->distance, *step);
        solver->reached = 1 - distance / path->homotopy.start;
        tbvp_homotopy_set(&path->homotopy, &solver->iterate, distance);
        TBVP_TRY(predict(&solver->iterate, path, *step));
        tbvp_status status = correct(solver, false);
        const double following = next_step(solver, *step, excess(solver));
        if (status == TBVP_OK)
            status = excess(solver) > CREDIBLE_EXCESS ? TBVP_DIVERGED : resolve(solver);
        if (status == TBVP_OK) {
            path->distance = distance;
            *step = following;
            solver->work.continuation_steps++;
        }
        if (status <= 0)
            return status;
        if (*step < CRAMPED_STEP && adaptive(solver) && solver->newton.tolerance.rough > TIGHTEST_RTOL)
            return tighten(solver, path);
        *step /= KNOB(SH, 2.5);
        if (*step < SHORTEST_STEP)
            return status;
    }
}

static tbvp_status follow(tbvp_solver *solver, tbvp_path *path) {
    double step = FIRST_STEP;
    path->distance = path->homotopy.start;
    for (int taken = 0; path->distance > 0; taken++) {
        TBVP_TRY(tbvp_iterate_store(&solver->iterate, &path->solved));
        const tbvp_status status = taken < MAX_STEPS ? advance(solver, path, &step) : TBVP_DIVERGED;
        if (status > 0) {
            solver->reached = 1 - path->distance / path->homotopy.start;
            TBVP_TRY(tbvp_iterate_load(&solver->iterate, &path->solved));
        }
        TBVP_TRY(status);
    }
    return TBVP_OK;
}

static tbvp_status start_and_follow(tbvp_solver *solver, tbvp_path *path, tbvp_homotopy_kind kind,
                                    const tbvp_state *guess) {
    tbvp_iterate *iterate = &solver->iterate;
    TBVP_TRY(load_guess(solver, guess));
    TBVP_TRY(tbvp_iterate_linearize(iterate, false));
    TBVP_TRY(tbvp_homotopy_plan(&path->homotopy, kind, iterate));
    TBVP_TRY(find_start(solver, &path->homotopy, guess));
    bool revised;
    TBVP_TRY(tbvp_homotopy_revise(&path->homotopy, iterate, &revised));
    if (revised) {
        TBVP_TRY(tbvp_iterate_store(iterate, &path->solved));
        TBVP_TRY(find_start(solver, &path->homotopy, &path->solved));
    }
    return follow(solver, path);
}

tbvp_status tbvp_continue(tbvp_solver *solver, tbvp_path *path, tbvp_homotopy_kind kind,
                          const tbvp_state *guess) {
    solver->reached = 0;
    solver->newton.tolerance.rough = ROUGH_RTOL;
    const tbvp_status status = start_and_follow(solver, path, kind, guess);
    solver->iterate.system.row_scale = NULL;
    solver->iterate.conditions.share = 1;
    return status;
}
