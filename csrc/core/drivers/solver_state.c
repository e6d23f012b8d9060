#include "drivers/solver_state.h"

#include "base/common.h"
#include "curve/unfold.h"
#include "equations/quirks.h"
#include "mesh/tails.h"

/* A global error this many times the local ones may come from a singular Jacobian, and is
 * measured again from this share of the tolerance aside. */
#define UNEXPLAINED 100
#define ASIDE 0.1

/* Newton's share of the tolerance. */
#define NEWTON_ACCURACY 0.1

tbvp_effort tbvp_effort_for(tbvp_patience patience) {
    static const tbvp_effort efforts[] = {
        [TBVP_HASTY] = {.max_jacobians = 12, .min_damping = 1e-2},
        [TBVP_STEADY] = {.max_jacobians = 30, .min_damping = 1e-4},
        [TBVP_PATIENT] = {.max_jacobians = 150, .min_damping = 1e-10},
        [TBVP_BOLD] = {.max_jacobians = 60, .min_damping = 1e-10, .stride = TBVP_BOLD_STRIDE},
        [TBVP_FORGIVING] = {.max_jacobians = 80, .min_damping = 1e-10, .forgiven = 0.1},
    };
    tbvp_effort effort = efforts[patience];
    effort.accuracy = NEWTON_ACCURACY;
    effort.keep_order = true;
    return effort;
}

int tbvp_stages_for(double tol, int n) {
    /* Measured: two more for each three digits, and fewer where a stage costs a large system more.
     */
    const double per_digit = n > 8 ? 0.5 : 0.66;
    return (int)clamp(3.1 - per_digit * log10(tol), 4, 10);
}

static tbvp_status report(tbvp_solver *solver, double error) {
    const tbvp_host *host = solver->pool.host;
    const tbvp_progress progress = {.mesh = (int)++solver->work.meshes,
                                    .nodes = solver->iterate.curve.intervals + 1,
                                    .error = error,
                                    .bc_residual =
                                        tbvp_conditions_largest(&solver->iterate.conditions),
                                    .reached = solver->reached};
    return host->report && host->report(host->context, &progress) ? TBVP_ABORTED : TBVP_OK;
}

tbvp_status tbvp_solver_solve_mesh(tbvp_solver *solver, tbvp_effort effort, bool with_errors) {
    tbvp_tolerance *tolerance = &solver->newton.tolerance;
    solver->estimated = false;
    if (solver->iterate.curve.intervals > solver->most_intervals)
        solver->most_intervals = solver->iterate.curve.intervals;
    const tbvp_status status = tbvp_newton_solve(&solver->newton, effort);
    solver->sensitivity =
        status == TBVP_DIVERGED ? tbvp_scheme_sensitivity(&solver->newton.scheme, NULL) : 0;
    if (status < 0)
        return status;
    if (status == TBVP_OK)
        TBVP_TRY(with_errors ? tbvp_local_errors_update(&solver->local, &solver->iterate, tolerance)
                             : tbvp_local_errors_set_bubbles(&solver->local, &solver->iterate));
    TBVP_TRY(report(solver, status == TBVP_OK && with_errors ? solver->local.worst * tolerance->rtol
                                                             : NAN));
    return status;
}

tbvp_status tbvp_solver_test_neighbours(tbvp_solver *solver) {
    tbvp_iterate *iterate = &solver->iterate;
    if (solver->neighbours_tested)
        return TBVP_OK;
    solver->neighbours_tested = true;
    return tbvp_quirks_test_neighbours(&iterate->equations, tbvp_iterate_points(iterate),
                                       iterate->p, iterate->typical);
}

tbvp_status tbvp_solver_estimate_error(tbvp_solver *solver, bool decisive) {
    tbvp_global_error *global = &solver->global;
    tbvp_scrutiny scrutiny = {.wary = solver->work.continuation_steps > 0,
                              .thorough = solver->giving_up,
                              .conditioning = decisive
                                                  ? tbvp_conditioning_of(&solver->newton.scheme)
                                                  : (tbvp_conditioning){INFINITY, INFINITY}};
    tbvp_status status =
        tbvp_global_error_estimate(global, &solver->newton, scrutiny, &solver->halved);
    const bool unexplained =
        decisive && global->worst > 1 && global->worst > UNEXPLAINED * solver->local.worst;
    if (status >= 0 && unexplained && !global->undetermined && solver->iterate.np > 0) {
        scrutiny.aside = ASIDE;
        status = tbvp_global_error_estimate(global, &solver->newton, scrutiny, &solver->halved);
    }
    if (status >= 0 && global->found_between && global->worst > 1)
        TBVP_TRY(tbvp_solver_test_neighbours(solver));
    solver->estimated = status == TBVP_OK;
    const double least =
        solver->newton.multiple_root ? TBVP_MULTIPLE_ROOT_ERROR / solver->settings->tol : 0;
    for (size_t i = 0; i < solver->iterate.curve.intervals && solver->estimated; i++)
        global->excess[i] = larger(least, global->excess[i]);
    global->worst = larger(least, global->worst);
    return status;
}

tbvp_status tbvp_solver_check_conditions(tbvp_solver *solver) {
    tbvp_iterate *iterate = &solver->iterate;
    TBVP_TRY(tbvp_conditions_evaluate(&iterate->conditions, &iterate->curve, iterate->p));
    const int unmet = tbvp_conditions_unmet(&iterate->conditions, solver->settings->bc_tol);
    solver->trouble = (tbvp_trouble){NAN, unmet, true};
    return unmet < 0 ? TBVP_OK : TBVP_BC_UNMET;
}

static tbvp_status adopt_spare(tbvp_solver *solver, tbvp_status made) {
    if (made == TBVP_OK)
        tbvp_curve_exchange(&solver->iterate.curve, &solver->spare);
    solver->estimated = false;
    return made;
}

tbvp_status tbvp_solver_resample(tbvp_solver *solver, const tbvp_place *places, size_t intervals,
                                 int stages) {
    return adopt_spare(solver, tbvp_curve_resample(&solver->pool, &solver->iterate.curve, places,
                                                   intervals, stages, &solver->spare));
}

tbvp_status tbvp_solver_divide(tbvp_solver *solver, int parts, int stages) {
    return adopt_spare(solver, tbvp_curve_divide(&solver->pool, &solver->iterate.curve, parts,
                                                 stages, &solver->spare));
}

tbvp_status tbvp_solver_drop_charts(tbvp_solver *solver) {
    if (!tbvp_curve_has_chart(&solver->iterate.curve))
        return TBVP_OK;
    const bool fixed = solver->settings->refinement == TBVP_MESH_FIXED;
    return adopt_spare(solver, tbvp_curve_unfold(&solver->pool, &solver->iterate.curve,
                                                 fixed ? 0 : solver->settings->max_nodes - 1,
                                                 &solver->spare));
}

tbvp_status tbvp_solver_ask_charts(tbvp_solver *solver) {
    solver->charts.changed = false;
    if (solver->settings->strategy != TBVP_CHARTS_CALLBACK)
        return TBVP_OK;
    TBVP_TRY(tbvp_iterate_evaluate(&solver->iterate));
    TBVP_TRY(tbvp_charts_ask(&solver->charts, &solver->iterate));
    return tbvp_charts_apply(&solver->charts, &solver->iterate, &solver->spare);
}

tbvp_status tbvp_solver_remesh(tbvp_solver *solver, int stages, double target, bool keep_nodes,
                               bool choose_charts) {
    tbvp_iterate *iterate = &solver->iterate;
    tbvp_mesh *mesh = &solver->mesh;
    const tbvp_local_error *local = solver->local.interval;
    TBVP_TRY(tbvp_mesh_size(mesh, iterate, local, stages, target));
    if (choose_charts) {
        tbvp_tails_size(iterate, &solver->newton.tolerance, local, stages, mesh->spacing);
        TBVP_TRY(tbvp_charts_choose(&solver->charts, iterate, &solver->newton.tolerance, local,
                                    mesh->spacing));
        TBVP_TRY(tbvp_charts_apply(&solver->charts, iterate, &solver->spare));
    }
    TBVP_TRY(tbvp_mesh_place(mesh, iterate, local, keep_nodes));
    return tbvp_solver_resample(solver, mesh->places, mesh->intervals, stages);
}
