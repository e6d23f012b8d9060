/* The entry point: sets a solve up, searches, checks the outcome and hands it over. */
#include "base/common.h"
#include "curve/unfold.h"
#include "drivers/output.h"
#include "mesh/first_mesh.h"
#include "problem/check_jacobian.h"
#include "search/attempts.h"

/* Estimating the error takes twice the work and memory of a fixed mesh's solve, so above this many
 * points it is left out. */
#define MOST_POINTS_ESTIMATED 50000

static int choose_stages(const tbvp_problem *problem, const tbvp_settings *settings) {
    if (settings->stages > 0)
        return settings->stages;
    return settings->refinement == TBVP_MESH_PAPER ? 2 : tbvp_stages_for(settings->tol, problem->n);
}

/* For meshes that the tolerance did not steer; the estimate informs, and decides nothing. */
static tbvp_status estimate_if_cheap(tbvp_solver *solver) {
    if (solver->estimated || tbvp_curve_points(&solver->iterate.curve) > MOST_POINTS_ESTIMATED)
        return TBVP_OK;
    const tbvp_status status = tbvp_solver_estimate_error(solver, false);
    return status < 0 ? status : TBVP_OK;
}

/* `problem` is the solver's own copy, and loses its Jacobians if they prove wrong. */
static tbvp_status run(tbvp_solver *solver, tbvp_problem *problem, const tbvp_state *guess,
                       tbvp_solution *solution) {
    const tbvp_equations equations = {.problem = problem,
                                      .pool = &solver->pool,
                                      .work = &solver->work,
                                      .trouble = &solver->trouble,
                                      .open = {problem->singular != NULL, false},
                                      .start = guess->curve.x[0],
                                      .end = guess->curve.x[tbvp_curve_points(&guess->curve) - 1]};
    TBVP_TRY(tbvp_iterate_init(&solver->iterate, equations, guess->p));
    solver->given = guess;
    solver->global.scan.guess = &guess->curve;
    tbvp_state first = *guess;
    if (solver->settings->refinement == TBVP_MESH_ADAPTIVE && tbvp_guess_is_dense(&guess->curve)) {
        first.curve = (tbvp_curve){0};
        TBVP_TRY(tbvp_first_mesh(&solver->iterate, guess, solver->stages, TBVP_FIRST_INTERVALS,
                                 &first.curve));
    }
    /* A strategy and the paper's rule know only swaps and flips. */
    const tbvp_settings *settings = solver->settings;
    if ((settings->strategy == TBVP_CHARTS_CALLBACK || settings->refinement == TBVP_MESH_PAPER) &&
        settings->refinement != TBVP_MESH_FIXED && tbvp_curve_has_logarithm(&guess->curve)) {
        first.curve = (tbvp_curve){0};
        TBVP_TRY(tbvp_curve_drop_logarithms(&solver->pool, &guess->curve, settings->max_nodes - 1,
                                            &first.curve));
    }
    tbvp_status status = tbvp_make_attempts(solver, &first, solution);
    bool sound = true;
    if (status >= 0 && status != TBVP_NOT_FINITE && solver->work.jacobians > 0)
        TBVP_TRY(tbvp_check_jacobians(&solver->iterate, &sound));
    if (!sound) {
        problem->fun_jac = NULL;
        problem->bc_jac = NULL;
        solution->jacobians_rejected = true;
        status = tbvp_make_attempts(solver, &first, solution);
    }
    if (status < 0)
        return status;
    if (status != TBVP_OK || solver->iterate.equations.needs_rising_x)
        TBVP_TRY(tbvp_solver_test_neighbours(solver));
    if (solver->iterate.equations.couples_points) {
        solution->finding = TBVP_COUPLED;
        status = TBVP_DIVERGED;
    }
    if (status == TBVP_OK) {
        TBVP_TRY(estimate_if_cheap(solver));
        solver->trouble = (tbvp_trouble){NAN, -1, false};
    }
    TBVP_TRY(tbvp_output(solver, solution));
    return status;
}

tbvp_status tbvp_solve(const tbvp_host *host, const tbvp_problem *problem,
                       const tbvp_settings *settings, const tbvp_curve *guess, const double *p,
                       tbvp_solution *solution) {
    tbvp_solver solver = {.pool = {.host = host},
                          .settings = settings,
                          .stages = choose_stages(problem, settings),
                          .trouble = {NAN, -1, false}};
    solver.iterate.pool = &solver.pool;
    solver.iterate.settings = settings;
    solver.newton.scheme.scaling.iterate = &solver.iterate;
    tbvp_problem own = *problem;
    const tbvp_state start = {*guess, (double *)p};
    *solution = (tbvp_solution){0};
    const tbvp_status status = run(&solver, &own, &start, solution);
    tbvp_pool_free(&solver.pool);
    return status;
}
