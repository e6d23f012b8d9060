#include "search/ways.h"

#include "base/common.h"
#include "cold_start/continuation.h"
#include "cold_start/swapped.h"
#include "drivers/adaptive.h"
#include "drivers/fixed_mesh.h"
#include "drivers/paper_rule.h"
#include "drivers/spikes.h"
#include "mesh/first_mesh.h"
#include "search/guess.h"
#include "search/linear.h"
#include "search/mending.h"
#include "search/sharpening.h"

/* Newton that stalls where the boundary data are magnified this much has met rounding... */
#define ILL_CONDITIONED 1e10
/* ...unless its iterate is this stiff, and so merely wild. */
#define WILD_STIFFNESS 1e4
/* SciPy's scheme, so that a guess on few nodes leads where it led there. */
#define LOW_STAGES 3
#define ROUGH_RTOL 1e-4
/* A last resort often ends on a wild curve, which no mesh resolves, so it gets only these nodes. */
#define FRUGAL_NODES 2000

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
    if (solver->settings->refinement == TBVP_MESH_ADAPTIVE)
        return tbvp_adapt_rough(solver, patience);
    if (solver->iterate.curve.stages != solver->stages)
        TBVP_TRY(tbvp_solver_divide(solver, 1, solver->stages));
    return finish(solver, patience);
}

bool tbvp_search_thinned(const tbvp_search *search) {
    return search->guess != &search->mended &&
           search->guess->curve.intervals < search->solver->given->curve.intervals;
}

/* Loads the guess, with at least so many of the user's intervals if it was thinned. */
static tbvp_status load_given(tbvp_search *search, int intervals, int stages) {
    tbvp_solver *solver = search->solver;
    tbvp_state guess = *search->guess;
    if (intervals > 0 && tbvp_search_thinned(search)) {
        TBVP_TRY(tbvp_first_mesh(&solver->iterate, solver->given, stages, (size_t)intervals,
                                 &search->fuller));
        guess.curve = search->fuller;
    }
    solver->warm = false;
    return tbvp_guess_load(solver, &guess);
}

/* The same without charts, and with at least so many intervals in any case. */
static tbvp_status load_spread(tbvp_search *search, int intervals, int stages) {
    TBVP_TRY(
        load_given(search, intervals > TBVP_COARSE_GUESS ? intervals : TBVP_COARSE_GUESS, stages));
    return tbvp_guess_spread(search->solver, intervals, stages);
}

static tbvp_status solve_from_guess(tbvp_search *search, const tbvp_manner *manner) {
    tbvp_solver *solver = search->solver;
    TBVP_TRY(load_given(search, manner->intervals, solver->stages));
    TBVP_TRY(tbvp_guess_prepare(solver, solver->stages));
    return finish(solver, manner->patience);
}

/* Finds out why Newton's method failed, which decides what is worth trying next. */
static tbvp_status diagnose(tbvp_search *search) {
    tbvp_solver *solver = search->solver;
    const tbvp_status status = search->newton.status;
    const bool diverged = status == TBVP_DIVERGED && solver->sensitivity > 0;
    search->newton.stiffness = INFINITY;
    if (status == TBVP_DIVERGED || status == TBVP_SINGULAR)
        TBVP_TRY(tbvp_guess_stiffness(solver, &search->newton.stiffness));
    const bool tame = search->newton.stiffness < WILD_STIFFNESS;
    TBVP_TRY(tbvp_iterate_store(&solver->iterate, &search->astray));
    search->newton.linear = false;
    const bool may_be_linear = tame || (status == TBVP_DIVERGED && solver->newton.jacobians == 1);
    if (may_be_linear && status != TBVP_SINGULAR && !tbvp_curve_has_chart(&solver->iterate.curve))
        TBVP_TRY(tbvp_is_linear(solver, diverged, &search->newton.linear));
    /* Nothing but rounding can keep Newton's method from solving a linear problem at all. */
    const bool swamped = search->newton.linear && solver->work.meshes == 1;
    if (tame && diverged && (swamped || solver->sensitivity > ILL_CONDITIONED))
        search->finding = TBVP_ILL_CONDITIONED;
    search->newton.degenerate = search->finding == TBVP_ILL_CONDITIONED ||
                                (tame && status == TBVP_SINGULAR) ||
                                (status == TBVP_PRECISION && solver->global.undetermined);
    return status;
}

tbvp_status tbvp_try_newton(tbvp_search *search, const tbvp_manner *manner) {
    const tbvp_work *work = &search->solver->work;
    const size_t steps = work->newton_steps;
    search->newton.status = solve_from_guess(search, manner);
    search->newton.moved = work->newton_steps > steps;
    return search->newton.status <= TBVP_OK ? search->newton.status : diagnose(search);
}

tbvp_status tbvp_try_grading(tbvp_search *search, const tbvp_manner *manner) {
    tbvp_solver *solver = search->solver;
    TBVP_TRY(load_given(search, 0, solver->stages));
    TBVP_TRY(tbvp_solver_drop_charts(solver));
    TBVP_TRY(tbvp_guess_prepare(solver, solver->stages));
    solver->newton.linearized = false;
    solver->iterate.linear = true;
    solver->iterate.conditions.known = TBVP_UNKNOWN;
    TBVP_TRY(tbvp_grade_turning_points(solver));
    const tbvp_status status = finish(solver, manner->patience);
    /* With exact quotients, only rounding can stop it. */
    if (status == TBVP_DIVERGED && solver->sensitivity > 0 &&
        search->newton.stiffness < WILD_STIFFNESS) {
        search->newton.degenerate = true;
        search->finding = TBVP_ILL_CONDITIONED;
    }
    return status;
}

tbvp_status tbvp_try_resuming(tbvp_search *search, const tbvp_manner *manner) {
    TBVP_TRY(tbvp_iterate_load(&search->solver->iterate, &search->astray));
    return finish(search->solver, manner->patience);
}

static tbvp_status mend(tbvp_search *search, const tbvp_manner *manner,
                        tbvp_status (*mending)(tbvp_solver *solver)) {
    TBVP_TRY(load_given(search, manner->intervals, search->solver->stages));
    if (mending)
        TBVP_TRY(mending(search->solver));
    TBVP_TRY(tbvp_iterate_store(&search->solver->iterate, &search->mended));
    search->guess = &search->mended;
    search->continued |= mending == tbvp_guess_repair;
    return tbvp_try_newton(search, manner);
}

tbvp_status tbvp_try_unthinning(tbvp_search *search, const tbvp_manner *manner) {
    return mend(search, manner, NULL);
}

tbvp_status tbvp_try_repairing(tbvp_search *search, const tbvp_manner *manner) {
    return mend(search, manner, tbvp_guess_repair);
}

tbvp_status tbvp_try_nudging(tbvp_search *search, const tbvp_manner *manner) {
    return mend(search, manner, tbvp_guess_nudge);
}

tbvp_status tbvp_try_focusing(tbvp_search *search, const tbvp_manner *manner) {
    /* A spike magnifies the boundary data, which is no sign of a singular problem. */
    const bool degenerate = search->newton.degenerate;
    const tbvp_status status = mend(search, manner, tbvp_grade_round_fixed_spikes);
    search->newton.degenerate = degenerate;
    return status;
}

tbvp_status tbvp_try_swapping(tbvp_search *search, const tbvp_manner *manner) {
    search->continued = true;
    TBVP_TRY(load_spread(search, manner->intervals, 2));
    return tbvp_solve_swapped(search->solver);
}

static tbvp_status solve_roughly(tbvp_search *search, const tbvp_manner *manner,
                                 const int8_t *signs) {
    tbvp_solver *solver = search->solver;
    TBVP_TRY(load_spread(search, manner->intervals, LOW_STAGES));
    TBVP_TRY(tbvp_guess_prepare(solver, LOW_STAGES));
    solver->newton.tolerance.rough = ROUGH_RTOL;
    solver->newton.signs = signs;
    const tbvp_status status =
        tbvp_solver_solve_mesh(solver, tbvp_effort_for(manner->patience), true);
    solver->newton.signs = NULL;
    return status == TBVP_OK ? finish_rough(solver, TBVP_STEADY) : status;
}

tbvp_status tbvp_try_low_order(tbvp_search *search, const tbvp_manner *manner) {
    return solve_roughly(search, manner, NULL);
}

/* A failure under settings other than the user's says nothing about theirs. */
static tbvp_status under(const tbvp_settings *settings, tbvp_way *way, tbvp_search *search,
                         const tbvp_manner *manner) {
    tbvp_solver *solver = search->solver;
    const tbvp_settings *asked = solver->settings;
    solver->settings = solver->iterate.settings = settings;
    const tbvp_status status = way(search, manner);
    solver->settings = solver->iterate.settings = asked;
    return status == TBVP_MAX_NODES || status == TBVP_PRECISION ? TBVP_DIVERGED : status;
}

static tbvp_status frugally(tbvp_way *way, tbvp_search *search, const tbvp_manner *manner) {
    tbvp_settings frugal = *search->solver->settings;
    frugal.max_nodes = frugal.max_nodes < FRUGAL_NODES ? frugal.max_nodes : FRUGAL_NODES;
    return under(&frugal, way, search, manner);
}

tbvp_status tbvp_try_leaping(tbvp_search *search, const tbvp_manner *manner) {
    return frugally(tbvp_try_low_order, search, manner);
}

tbvp_status tbvp_try_signs(tbvp_search *search, const tbvp_manner *manner) {
    if (!TBVP_RESERVE(&search->solver->pool, search->signs, (size_t)search->guess->curve.n))
        return TBVP_NO_MEMORY;
    bool any = false;
    TBVP_TRY(tbvp_guess_load(search->solver, search->guess));
    TBVP_TRY(tbvp_guess_lost_signs(search->solver, &search->astray.curve, search->signs, &any));
    return any ? solve_roughly(search, manner, search->signs) : TBVP_DIVERGED;
}

tbvp_status tbvp_try_descending(tbvp_search *search, const tbvp_manner *manner) {
    tbvp_solver *solver = search->solver;
    search->descended = true;
    TBVP_TRY(load_spread(search, manner->intervals, TBVP_NEARBY_STAGES));
    return tbvp_solve_nearby(solver, &search->nearby, &search->finding);
}

tbvp_status tbvp_try_homotopy(tbvp_search *search, const tbvp_manner *manner) {
    tbvp_solver *solver = search->solver;
    search->continued = true;
    search->path.route = manner->route;
    const tbvp_status status =
        tbvp_continue(solver, &search->path, search->guess, &search->scratch);
    if (solver->reached > search->farthest.reached) {
        search->farthest.reached = solver->reached;
        search->farthest.kind = manner->route.kind;
    }
    if (status == TBVP_OK)
        return finish_rough(solver, manner->route.bold ? TBVP_BOLD : TBVP_PATIENT);
    if (status == TBVP_DIVERGED && solver->reached > 0 &&
        search->path.sensitivity > ILL_CONDITIONED)
        search->finding = TBVP_ILL_CONDITIONED;
    return status;
}

tbvp_status tbvp_try_own_units(tbvp_search *search, const tbvp_manner *manner) {
    tbvp_solver *solver = search->solver;
    double *atol = NULL;
    TBVP_RESERVE(&solver->pool, atol, (size_t)solver->iterate.n + solver->iterate.np);
    TBVP_TRY(load_given(search, 0, solver->stages));
    solver->reached = 0;
    TBVP_TRY(tbvp_guess_own_atol(solver, atol));
    tbvp_settings own = *solver->settings;
    own.atol = atol;
    return under(&own, tbvp_try_homotopy, search, manner);
}

tbvp_status tbvp_try_path_again(tbvp_search *search, const tbvp_manner *manner) {
    tbvp_manner again = *manner;
    again.route.kind = search->farthest.kind;
    return tbvp_try_homotopy(search, &again);
}

static tbvp_status sharpen(tbvp_search *search, const tbvp_manner *manner) {
    tbvp_solver *solver = search->solver;
    search->continued = search->sharpened = true;
    TBVP_TRY(load_spread(search, manner->intervals, TBVP_BLUR_STAGES));
    return tbvp_sharpen(solver, search->met_nan, &search->finding);
}

tbvp_status tbvp_try_sharpening(tbvp_search *search, const tbvp_manner *manner) {
    return frugally(sharpen, search, manner);
}
