/* The order of attempts: the guess, then each homotopy, then the guess again with patience. */
#include "common.h"
#include "continuation.h"
#include "guess.h"
#include "paper_rule.h"
#include "solution.h"

/* Estimating the error takes three times the work and twice the memory of a fixed mesh's solve,
 * so above this many points it is left out. */
#define MOST_POINTS_ESTIMATED 50000

/* The failure to report if nothing succeeds. */
typedef struct {
    tbvp_status status;
    tbvp_trouble trouble;
    double reached;
    tbvp_state state;
} failure;

/* Bold routes are for a path that starts and then stalls. They succeed by a sort of luck, which
 * differs from one discretisation to the next. */
static const tbvp_route routes[] = {
    {TBVP_STIFF_ROWS, 7, 1e-4, false}, {TBVP_RAMP, 7, 1e-4, false},
    {TBVP_STIFF_ROWS, 7, 1e-4, true},  {TBVP_ALL_ROWS, 7, 1e-4, false},
    {TBVP_STIFF_ROWS, 9, 1e-5, true},  {TBVP_STIFF_ROWS, 7, 1e-3, true},
    {TBVP_STIFF_ROWS, 8, 3e-5, true},  {TBVP_STIFF_ROWS, 4, 1e-7, false},
    {TBVP_RAMP, 4, 1e-7, false},
};

static int default_stages(const tbvp_settings *settings) {
    return settings->refinement == TBVP_MESH_PAPER ? 2 : tbvp_stages_for(settings->tol);
}

static tbvp_status finish(tbvp_solver *solver, tbvp_patience patience) {
    solver->reached = 1;
    switch (solver->settings->refinement) {
    case TBVP_MESH_FIXED:
        return tbvp_solve_fixed(solver, patience);
    case TBVP_MESH_PAPER:
        return tbvp_solve_by_paper_rule(solver, patience);
    default:
        return tbvp_adapt(solver, patience);
    }
}

static tbvp_status from_guess(tbvp_solver *solver, const tbvp_state *guess, tbvp_patience patience) {
    solver->reached = 1;
    TBVP_TRY(tbvp_guess_load(solver, guess));
    TBVP_TRY(tbvp_guess_prepare(solver));
    return finish(solver, patience);
}

/* From an iterate that solves the user's problem at a rough tolerance. */
static tbvp_status finish_rough(tbvp_solver *solver, tbvp_patience patience) {
    solver->warm = false;
    if (solver->settings->refinement == TBVP_MESH_ADAPTIVE)
        return tbvp_adapt_rough(solver, patience);
    if (solver->iterate.curve.stages != solver->stages)
        TBVP_TRY(tbvp_solver_divide(solver, 1, solver->stages));
    return finish(solver, patience);
}

static tbvp_status by_homotopy(tbvp_solver *solver, tbvp_path *path, const tbvp_state *guess,
                               tbvp_state *scratch) {
    TBVP_TRY(tbvp_continue(solver, path, guess, scratch));
    return finish_rough(solver, path->route.bold ? TBVP_BOLD : TBVP_PATIENT);
}

/* Whether Newton never found a solution, which another start might mend. */
static bool lost(tbvp_status status) {
    return status == TBVP_SINGULAR || status == TBVP_DIVERGED || status == TBVP_NOT_FINITE;
}

static tbvp_status remember(tbvp_solver *solver, tbvp_status status, failure *kept) {
    kept->status = status;
    kept->trouble = solver->trouble;
    kept->reached = solver->reached;
    return tbvp_iterate_store(&solver->iterate, &kept->state);
}

static tbvp_status fall_back(tbvp_solver *solver, const tbvp_state *guess, tbvp_status status) {
    tbvp_path path = {0};
    tbvp_state scratch = {0};
    failure kept = {0};
    TBVP_TRY(remember(solver, status, &kept));
    double farthest = 0;
    for (size_t r = 0; r < sizeof routes / sizeof *routes; r++) {
        path.route = routes[r];
        if (r == 0) path.route = (tbvp_route){TBVP_STIFF_ROWS, KNOB(RG, 7), KNOB(RT, 1e-4), KNOB(RB, 0)};
        if (r > 0 && path.route.bold && (farthest == 0 || !tbvp_path_adapts(solver)))
            continue;
        TRACE("route %zu\n", r);
        status = by_homotopy(solver, &path, guess, &scratch);
        if (status < 0 || (!lost(status) && solver->reached == 1))
            return status;
        /* The first path that starts at all is the likeliest to mean something to the user. */
        if (farthest == 0 && solver->reached > 0) {
            farthest = solver->reached;
            TBVP_TRY(remember(solver, status, &kept));
        }
    }
    TRACE("patient\n");
    status = from_guess(solver, guess, TBVP_PATIENT);
    if (!lost(status) && (status != TBVP_MAX_NODES || farthest == 0))
        return status;
    solver->trouble = kept.trouble;
    solver->reached = kept.reached;
    solver->verified = false;
    TBVP_TRY(tbvp_iterate_load(&solver->iterate, &kept.state));
    return kept.status;
}

static tbvp_status attempt_all(tbvp_solver *solver, const tbvp_state *given, bool *continued) {
    const bool may_continue = solver->settings->continuation;
    tbvp_status status = from_guess(solver, given, may_continue ? TBVP_HASTY : TBVP_PATIENT);
    if (!lost(status) || !may_continue)
        return status;
    *continued = true;
    if (status != TBVP_NOT_FINITE || solver->work.factorizations > 0)
        return fall_back(solver, given, status);

    tbvp_state repaired = {0};
    TBVP_TRY(tbvp_guess_load(solver, given));
    status = tbvp_guess_repair(solver);
    *continued = status == TBVP_OK;
    TBVP_TRY(status);
    TBVP_TRY(tbvp_iterate_store(&solver->iterate, &repaired));
    status = from_guess(solver, &repaired, TBVP_HASTY);
    return lost(status) ? fall_back(solver, &repaired, status) : status;
}

/* For meshes that the tolerance did not steer; the estimate informs, and decides nothing. */
static tbvp_status estimate_if_cheap(tbvp_solver *solver) {
    if (solver->verified || tbvp_curve_points(&solver->iterate.curve) > MOST_POINTS_ESTIMATED)
        return TBVP_OK;
    const tbvp_status status = tbvp_solver_verify(solver);
    return status < 0 ? status : TBVP_OK;
}

static tbvp_status run(tbvp_solver *solver, const tbvp_problem *problem, const tbvp_curve *guess,
                       const double *p, tbvp_solution *solution) {
    const tbvp_system system = {.problem = problem,
                                .pool = &solver->pool,
                                .work = &solver->work,
                                .trouble = &solver->trouble,
                                .start = guess->x[0],
                                .end = guess->x[tbvp_curve_points(guess) - 1]};
    TBVP_TRY(tbvp_iterate_init(&solver->iterate, system, p));
    const tbvp_state given = {*guess, (double *)p};
    const tbvp_status status = attempt_all(solver, &given, &solution->continued);
    if (status < 0)
        return status;
    if (status == TBVP_OK) {
        TBVP_TRY(estimate_if_cheap(solver));
        solver->trouble = (tbvp_trouble){NAN, -1, false};
    }
    TBVP_TRY(tbvp_solution_make(solver, solution));
    return status;
}

tbvp_status tbvp_solve(const tbvp_host *host, const tbvp_problem *problem,
                       const tbvp_settings *settings, const tbvp_curve *guess, const double *p,
                       tbvp_solution *solution) {
    tbvp_solver solver = {.pool = {.host = host},
                          .settings = settings,
                          .stages = settings->stages > 0 ? settings->stages : default_stages(settings),
                          .trouble = {NAN, -1, false}};
    solver.iterate.pool = &solver.pool;
    solver.iterate.settings = settings;
    solver.newton.scheme.iterate = &solver.iterate;
    *solution = (tbvp_solution){0};
    const tbvp_status status = run(&solver, problem, guess, p, solution);
    tbvp_pool_free(&solver.pool);
    return status;
}
