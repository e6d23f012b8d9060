#include "search.h"

#include "adapt.h"
#include "common.h"
#include "continuation.h"
#include "fixed.h"
#include "guess.h"
#include "paper_rule.h"

/* Newton that stalls where the boundary data are magnified this much has met rounding. */
#define ILL_CONDITIONED 1e10

/* An error this large is seldom the fault of rounding on every route, so a few are tried,
 * unless finding it out took a large mesh. */
#define MODEST_ERROR 3e-7
#define MODEST_MESH 2000
#define MAX_NEAR_MISSES 3

/* The first is the usual one; seven stages at 1e-4 cost no more than fewer at less. Bold routes
 * are for a path that starts and then stalls, and succeed by a sort of luck, which differs from one
 * discretisation to the next. The last two have the many points that a kink in fun needs. */
static const tbvp_route routes[] = {
    {TBVP_STIFF_ROWS, 7, 1e-4, false}, {TBVP_RAMP, 7, 1e-4, false},
    {TBVP_STIFF_ROWS, 7, 1e-4, true},  {TBVP_ALL_ROWS, 7, 1e-4, false},
    {TBVP_STIFF_ROWS, 9, 1e-5, true},  {TBVP_STIFF_ROWS, 7, 1e-3, true},
    {TBVP_STIFF_ROWS, 8, 3e-5, true},  {TBVP_STIFF_ROWS, 4, 1e-7, false},
    {TBVP_RAMP, 4, 1e-7, false},
};

/* A rough solve straight from the guess. A low order on few points sees a smoother problem. */
typedef struct {
    int stages;
    int intervals; /* at least */
    tbvp_patience patience;
} last_resort;

static const last_resort last_resorts[] = {
    {3, 1, TBVP_PATIENT}, {3, 1, TBVP_BOLD}, {3, 200, TBVP_PATIENT}, {3, 200, TBVP_BOLD}};
/* Rate laws often have a pole or a root just below zero, which a concentration must not cross. */
static const last_resort keeping_signs = {3, 200, TBVP_BOLD};
#define ROUGH_RTOL 1e-4

/* The failure to report if nothing succeeds. */
typedef struct {
    tbvp_status status;
    tbvp_trouble trouble;
    double reached;
    bool verified;
    tbvp_state state;
} failure;

static bool adaptive(const tbvp_solver *solver) {
    return solver->settings->refinement == TBVP_MESH_ADAPTIVE;
}

/* Whether Newton never found a solution, which another start might mend. */
static bool lost(tbvp_status status) {
    return status == TBVP_SINGULAR || status == TBVP_DIVERGED || status == TBVP_NOT_FINITE;
}

static bool near_miss(const tbvp_solver *solver, tbvp_status status) {
    const bool noise =
        solver->monitor.outstanding > 0 && solver->monitor.outstanding < MODEST_ERROR;
    return status == TBVP_PRECISION && !noise && solver->most_intervals <= MODEST_MESH &&
           solver->verdict.worst * solver->settings->tol > MODEST_ERROR;
}

static tbvp_status finish(tbvp_solver *solver, tbvp_patience patience) {
    switch (solver->settings->refinement) {
    case TBVP_MESH_FIXED:
        return tbvp_solve_fixed(solver, patience);
    case TBVP_MESH_PAPER:
        return tbvp_solve_by_paper_rule(solver, patience);
    default:
        return tbvp_adapt(solver, patience);
    }
}

/* From an iterate that solves the user's problem at a rough tolerance. */
static tbvp_status finish_rough(tbvp_solver *solver, tbvp_patience patience) {
    solver->warm = false;
    solver->reached = 1;
    if (adaptive(solver))
        return tbvp_adapt_rough(solver, patience);
    if (solver->iterate.curve.stages != solver->stages)
        TBVP_TRY(tbvp_solver_divide(solver, 1, solver->stages));
    return finish(solver, patience);
}

static tbvp_status from_guess_roughly(tbvp_solver *solver, const tbvp_state *guess, last_resort way,
                                      const int8_t *signs) {
    solver->reached = 1;
    TBVP_TRY(tbvp_guess_load(solver, guess));
    const size_t parts = (size_t)(way.intervals - 1) / solver->iterate.curve.intervals + 1;
    if (parts > 1 && parts * solver->iterate.curve.intervals >= solver->settings->max_nodes)
        return TBVP_DIVERGED;
    if (parts > 1)
        TBVP_TRY(tbvp_solver_divide(solver, (int)parts, guess->curve.stages));
    TBVP_TRY(tbvp_guess_prepare(solver, way.stages));
    solver->newton.tolerance.rough = ROUGH_RTOL;
    TBVP_TRY(tbvp_solver_drop_charts(solver));
    solver->newton.signs = signs;
    const tbvp_status status = tbvp_solver_solve_mesh(solver, tbvp_effort_for(way.patience), true);
    solver->newton.signs = NULL;
    return status == TBVP_OK ? finish_rough(solver, way.patience) : status;
}

static tbvp_status from_guess(tbvp_solver *solver, const tbvp_state *guess,
                              tbvp_patience patience) {
    solver->reached = 1;
    TBVP_TRY(tbvp_guess_load(solver, guess));
    TBVP_TRY(tbvp_guess_prepare(solver, solver->stages));
    return finish(solver, patience);
}

static tbvp_status remember(tbvp_solver *solver, tbvp_status status, failure *kept) {
    kept->status = status;
    kept->trouble = solver->trouble;
    kept->reached = solver->reached;
    kept->verified = solver->verified;
    return tbvp_iterate_store(&solver->iterate, &kept->state);
}

static tbvp_status recall(tbvp_solver *solver, const failure *kept) {
    TBVP_TRY(tbvp_iterate_load(&solver->iterate, &kept->state));
    solver->verified = false;
    solver->newton.tolerance.rough = 0;
    const tbvp_status checked = kept->verified ? tbvp_solver_verify(solver, false) : TBVP_OK;
    solver->trouble = kept->trouble;
    solver->reached = kept->reached;
    return checked < 0 ? checked : kept->status;
}

static void blame_conditioning(failure *kept) {
    kept->status = TBVP_PRECISION;
    kept->trouble = (tbvp_trouble){NAN, -1, false};
}

/* The first path that starts at all is the likeliest to mean something to the user. */
static tbvp_status remember_path(tbvp_solver *solver, const tbvp_path *path, tbvp_status status,
                                 failure *kept) {
    if (status == TBVP_DIVERGED && path->sensitivity > ILL_CONDITIONED)
        blame_conditioning(kept);
    return kept->status == TBVP_PRECISION ? TBVP_OK : remember(solver, status, kept);
}

/* Returns a lost status unless it has an answer. */
static tbvp_status by_homotopies(tbvp_solver *solver, const tbvp_state *guess, failure *kept,
                                 bool *started) {
    tbvp_path path = {0};
    int near_misses = 0;
    tbvp_state scratch = {0};
    for (size_t r = 0; r < sizeof routes / sizeof *routes; r++) {
        path.route = routes[r];
        const bool usual = !path.route.bold && path.route.stages == routes->stages;
        if (!usual && (!*started || !tbvp_path_adapts(solver)))
            continue;
        tbvp_status status = tbvp_continue(solver, &path, guess, &scratch);
        if (status == TBVP_OK) {
            status = finish_rough(solver, path.route.bold ? TBVP_BOLD : TBVP_PATIENT);
            const bool missed = near_miss(solver, status);
            if (!lost(status) && !(missed && ++near_misses < MAX_NEAR_MISSES))
                return status;
            if (missed && !kept->verified) {
                *started = true;
                TBVP_TRY(remember(solver, status, kept));
            }
        }
        if (status < 0)
            return status;
        if (!*started && solver->reached > 0) {
            *started = true;
            TBVP_TRY(remember_path(solver, &path, status, kept));
        }
    }
    return TBVP_DIVERGED;
}

static tbvp_status fall_back(tbvp_solver *solver, const tbvp_state *guess, tbvp_status status) {
    failure kept = {0};
    bool started = false;
    TBVP_TRY(remember(solver, status, &kept));
    if (status == TBVP_DIVERGED && solver->sensitivity > ILL_CONDITIONED)
        blame_conditioning(&kept);
    int8_t *signs = NULL;
    if (!TBVP_RESERVE(&solver->pool, signs, (size_t)guess->curve.n))
        return TBVP_NO_MEMORY;
    if (adaptive(solver) && tbvp_guess_lost_signs(&guess->curve, &solver->iterate.curve, signs)) {
        status = from_guess_roughly(solver, guess, keeping_signs, signs);
        if (status <= 0)
            return status;
    }
    status = by_homotopies(solver, guess, &kept, &started);
    if (!lost(status))
        return status;
    if (kept.verified)
        return recall(solver, &kept);
    status = from_guess(solver, guess, TBVP_PATIENT);
    for (size_t way = 0; way < sizeof last_resorts / sizeof *last_resorts; way++)
        if (lost(status) && adaptive(solver))
            status = from_guess_roughly(solver, guess, last_resorts[way], NULL);
    /* Running out of nodes on a wild curve says less than a path that stalled. */
    if (!lost(status) && (status != TBVP_MAX_NODES || !started))
        return status;
    return recall(solver, &kept);
}

/* For a guess at which Newton could not take even one step. `mended` stays empty if none helps. */
static tbvp_status mend_guess(tbvp_solver *solver, const tbvp_state *guess, tbvp_status fault,
                              tbvp_state *mended) {
    TBVP_TRY(tbvp_guess_load(solver, guess));
    const tbvp_status status =
        fault == TBVP_NOT_FINITE ? tbvp_guess_repair(solver) : tbvp_guess_complete(solver);
    if (status == TBVP_OK)
        return tbvp_iterate_store(&solver->iterate, mended);
    return status < 0 ? status : TBVP_OK;
}

tbvp_status tbvp_search(tbvp_solver *solver, const tbvp_state *guess, bool *continued) {
    const bool may_continue = solver->settings->continuation;
    const tbvp_work before = solver->work;
    tbvp_status status = from_guess(solver, guess, may_continue ? TBVP_HASTY : TBVP_PATIENT);
    *continued = false;
    if (!(lost(status) || near_miss(solver, status)) || !may_continue)
        return status;

    tbvp_state mended = {0};
    const bool not_finite =
        status == TBVP_NOT_FINITE && solver->work.factorizations == before.factorizations;
    if (not_finite || (status == TBVP_SINGULAR && solver->work.newton_steps == before.newton_steps))
        TBVP_TRY(mend_guess(solver, guess, status, &mended));
    if (mended.curve.intervals > 0) {
        guess = &mended;
        *continued = not_finite;
        status = from_guess(solver, guess, TBVP_HASTY);
    } else if (not_finite) {
        return status;
    }
    if (!lost(status) && !near_miss(solver, status))
        return status;
    *continued = true;
    return fall_back(solver, guess, status);
}
