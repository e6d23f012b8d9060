#include "cold_start/attempts.h"

#include "base/common.h"
#include "cold_start/continuation.h"
#include "cold_start/guess.h"
#include "drivers/adaptive.h"
#include "drivers/fixed_mesh.h"
#include "drivers/paper_rule.h"
#include "mesh/first_mesh.h"

/* Newton that stalls where the boundary data are magnified this much has met rounding. */
#define ILL_CONDITIONED 1e10
/* An error this large is seldom the fault of rounding on every route, so a few are tried,
 * unless finding it out took a large mesh. */
#define MODEST_ERROR 3e-7
#define MODEST_MESH 2000
#define MAX_NEAR_MISSES 3
#define ROUGH_RTOL 1e-4

/* How much a failure tells the user. The first failure of the highest rank is reported. */
typedef enum {
    BY_STATUS = -1, /* as rank_of gives it */
    SAYS_NOTHING,
    NEWTON_FAILED,
    PATH_STALLED,
    MET_ROUNDING,
    NEAR_MISS,
    CONCLUSIVE, /* ends the search */
} evidence;

typedef struct {
    evidence rank;
    tbvp_status status;
    tbvp_trouble trouble;
    double reached;
    bool estimated;
    tbvp_state state;
} failure;

typedef struct {
    tbvp_solver *solver;
    const tbvp_state *guess; /* the user's, or `mended` */
    tbvp_work before;
    tbvp_status status; /* of the last attempt */
    failure kept;
    bool continued, path_started;
    int near_misses;
    tbvp_state mended, scratch;
    tbvp_path path;
    int8_t *signs;
} search;

typedef struct attempt attempt;
struct attempt {
    bool (*applies)(const search *s);
    /* Sets `rank` unless the status itself tells it. */
    tbvp_status (*run)(search *s, const attempt *a, evidence *rank);
    tbvp_route route;
    struct {
        int intervals; /* at least */
        tbvp_patience patience;
    } newton;
};

static bool adaptive(const tbvp_solver *solver) {
    return solver->settings->refinement == TBVP_MESH_ADAPTIVE;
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

/* The ways of trying. */

static tbvp_status newton(search *s, const attempt *a, evidence *rank) {
    tbvp_solver *solver = s->solver;
    const tbvp_patience patience =
        solver->settings->continuation ? a->newton.patience : TBVP_PATIENT;
    solver->reached = 1;
    TBVP_TRY(tbvp_guess_load(solver, s->guess));
    TBVP_TRY(tbvp_guess_prepare(solver, solver->stages));
    const tbvp_status status = finish(solver, patience);
    if (status == TBVP_DIVERGED && patience == TBVP_HASTY && solver->sensitivity > ILL_CONDITIONED)
        *rank = MET_ROUNDING;
    return status;
}

static tbvp_status mended_newton(search *s, const attempt *a, evidence *rank) {
    const bool not_finite = s->status == TBVP_NOT_FINITE;
    TBVP_TRY(tbvp_guess_load(s->solver, s->guess));
    const tbvp_status status =
        not_finite ? tbvp_guess_repair(s->solver) : tbvp_guess_complete(s->solver);
    if (status != TBVP_OK) {
        *rank = not_finite ? CONCLUSIVE : SAYS_NOTHING;
        return status;
    }
    TBVP_TRY(tbvp_iterate_store(&s->solver->iterate, &s->mended));
    s->guess = &s->mended;
    s->continued = not_finite;
    s->kept.rank = SAYS_NOTHING;
    return newton(s, a, rank);
}

static tbvp_status newton_on_more_nodes(search *s, const attempt *a, evidence *rank) {
    tbvp_solver *solver = s->solver;
    const tbvp_state *thinned = s->guess;
    tbvp_state fuller = {.p = thinned->p};
    TBVP_TRY(tbvp_first_mesh(&solver->iterate, solver->given, solver->stages,
                             (size_t)a->newton.intervals, &fuller.curve));
    s->guess = &fuller;
    const tbvp_status status = newton(s, a, rank);
    s->guess = thinned;
    return status;
}

/* At a low order and a rough tolerance, which see a smoother problem. */
static tbvp_status solve_roughly(search *s, const attempt *a, const int8_t *signs) {
    enum { STAGES = 3 };
    tbvp_solver *solver = s->solver;
    solver->reached = 1;
    const tbvp_state *guess = s->guess == &s->mended ? s->guess : solver->given;
    TBVP_TRY(tbvp_guess_load(solver, guess));
    const size_t parts = (size_t)(a->newton.intervals - 1) / solver->iterate.curve.intervals + 1;
    if (parts > 1 && parts * solver->iterate.curve.intervals >= solver->settings->max_nodes)
        return TBVP_DIVERGED;
    if (parts > 1)
        TBVP_TRY(tbvp_solver_divide(solver, (int)parts, guess->curve.stages));
    TBVP_TRY(tbvp_guess_prepare(solver, STAGES));
    solver->newton.tolerance.rough = ROUGH_RTOL;
    TBVP_TRY(tbvp_solver_drop_charts(solver));
    solver->newton.signs = signs;
    const tbvp_status status =
        tbvp_solver_solve_mesh(solver, tbvp_effort_for(a->newton.patience), true);
    solver->newton.signs = NULL;
    return status == TBVP_OK ? finish_rough(solver, a->newton.patience) : status;
}

static tbvp_status rough_newton(search *s, const attempt *a, evidence *rank) {
    (void)rank;
    return solve_roughly(s, a, NULL);
}

static tbvp_status newton_keeping_signs(search *s, const attempt *a, evidence *rank) {
    *rank = SAYS_NOTHING;
    if (!TBVP_RESERVE(&s->solver->pool, s->signs, (size_t)s->guess->curve.n))
        return TBVP_NO_MEMORY;
    if (!tbvp_guess_lost_signs(&s->guess->curve, &s->kept.state.curve, s->signs))
        return TBVP_DIVERGED;
    return solve_roughly(s, a, s->signs);
}

static tbvp_status homotopy(search *s, const attempt *a, evidence *rank) {
    tbvp_solver *solver = s->solver;
    s->path.route = a->route;
    const tbvp_status status = tbvp_continue(solver, &s->path, s->guess, &s->scratch);
    const bool first = solver->reached > 0 && !s->path_started;
    s->path_started |= solver->reached > 0;
    if (status == TBVP_OK)
        return finish_rough(solver, a->route.bold ? TBVP_BOLD : TBVP_PATIENT);
    const bool rounding = status == TBVP_DIVERGED && s->path.sensitivity > ILL_CONDITIONED;
    *rank = !first ? SAYS_NOTHING : rounding ? MET_ROUNDING : PATH_STALLED;
    return status;
}

/* When each applies. */

static bool always(const search *s) {
    (void)s;
    return true;
}

static bool took_no_step(const search *s) {
    const tbvp_work *work = &s->solver->work;
    return s->status == TBVP_NOT_FINITE
               ? work->factorizations == s->before.factorizations
               : s->status == TBVP_SINGULAR && work->newton_steps == s->before.newton_steps;
}

static bool mesh_is_adaptive(const search *s) {
    return adaptive(s->solver);
}

static bool was_thinned(const search *s) {
    return s->guess != &s->mended && s->guess->curve.intervals < s->solver->given->curve.intervals;
}

static bool path_stalled(const search *s) {
    return s->path_started && tbvp_path_adapts(s->solver);
}

static bool nothing_came_near(const search *s) {
    return !s->kept.estimated;
}

static bool nothing_came_near_adaptively(const search *s) {
    return nothing_came_near(s) && adaptive(s->solver);
}

static const attempt attempts[] = {
    /* A good guess keeps its branch. */
    {always, newton, .newton.patience = TBVP_HASTY},
    /* A guess at which a callback overflows, or whose zero slopes make the Jacobian singular. */
    {took_no_step, mended_newton, .newton.patience = TBVP_HASTY},
    /* The user may have had a reason for so many nodes. */
    {was_thinned, newton_on_more_nodes, .newton = {64, TBVP_HASTY}},
    /* Rate laws often have a pole or a root just below zero, which must not be crossed. */
    {mesh_is_adaptive, newton_keeping_signs, .newton = {200, TBVP_BOLD}},
    /* A singular perturbation. Seven stages at 1e-4 cost no more than fewer at less. */
    {always, homotopy, .route = {TBVP_STIFF_ROWS, 7, 1e-4, false}},
    /* Boundary data that make the layer, as in a blow-up. */
    {always, homotopy, .route = {TBVP_RAMP, 7, 1e-4, false}},
    /* A path that is nearly singular, where damping stalls. */
    {path_stalled, homotopy, .route = {TBVP_STIFF_ROWS, 7, 1e-4, true}},
    /* A long interval, with no row more to blame than another. */
    {always, homotopy, .route = {TBVP_ALL_ROWS, 7, 1e-4, false}},
    /* Undamped steps succeed by a sort of luck, which differs between discretisations. */
    {path_stalled, homotopy, .route = {TBVP_STIFF_ROWS, 9, 1e-5, true}},
    {path_stalled, homotopy, .route = {TBVP_STIFF_ROWS, 7, 1e-3, true}},
    {path_stalled, homotopy, .route = {TBVP_STIFF_ROWS, 8, 3e-5, true}},
    /* A kink in fun, which needs many points. */
    {path_stalled, homotopy, .route = {TBVP_STIFF_ROWS, 4, 1e-7, false}},
    {path_stalled, homotopy, .route = {TBVP_RAMP, 4, 1e-7, false}},
    /* No path leads there, so Newton gets all the time that it wants: as posed, then at a low
     * order on the guess's nodes, and on many. */
    {nothing_came_near, newton, .newton.patience = TBVP_PATIENT},
    {nothing_came_near_adaptively, rough_newton, .newton = {1, TBVP_PATIENT}},
    {nothing_came_near_adaptively, rough_newton, .newton = {1, TBVP_BOLD}},
    {nothing_came_near_adaptively, rough_newton, .newton = {200, TBVP_PATIENT}},
    {nothing_came_near_adaptively, rough_newton, .newton = {200, TBVP_BOLD}},
};

/* What a status says when the attempt has nothing to add. */
static evidence rank_of(const search *s, const attempt *a, tbvp_status status) {
    const tbvp_solver *solver = s->solver;
    if (status == TBVP_SINGULAR || status == TBVP_DIVERGED || status == TBVP_NOT_FINITE)
        return a->run == homotopy ? PATH_STALLED : NEWTON_FAILED;
    const bool noise = solver->local.outstanding > 0 && solver->local.outstanding < MODEST_ERROR;
    const bool missed = status == TBVP_PRECISION && !noise &&
                        solver->most_intervals <= MODEST_MESH &&
                        solver->global.worst * solver->settings->tol > MODEST_ERROR;
    return missed ? NEAR_MISS : CONCLUSIVE;
}

static tbvp_status remember(search *s, evidence rank) {
    const tbvp_solver *solver = s->solver;
    failure *kept = &s->kept;
    kept->rank = rank;
    kept->status = rank == MET_ROUNDING ? TBVP_PRECISION : s->status;
    kept->trouble = rank == MET_ROUNDING ? (tbvp_trouble){NAN, -1, false} : solver->trouble;
    kept->reached = solver->reached;
    kept->estimated = solver->estimated;
    return tbvp_iterate_store(&solver->iterate, &kept->state);
}

static tbvp_status recall(tbvp_solver *solver, const failure *kept) {
    TBVP_TRY(tbvp_iterate_load(&solver->iterate, &kept->state));
    solver->estimated = false;
    solver->newton.tolerance.rough = 0;
    const tbvp_status checked =
        kept->estimated ? tbvp_solver_estimate_error(solver, false) : TBVP_OK;
    solver->trouble = kept->trouble;
    solver->reached = kept->reached;
    return checked < 0 ? checked : kept->status;
}

static tbvp_status try_in_turn(search *s) {
    const attempt *const end = attempts + sizeof attempts / sizeof *attempts;
    for (const attempt *a = attempts; a < end && s->near_misses < MAX_NEAR_MISSES; a++) {
        if (!a->applies(s) || (a == attempts + 1 && !s->solver->settings->continuation))
            continue;
        s->continued |= a > attempts + 2;
        evidence rank = BY_STATUS;
        s->status = a->run(s, a, &rank);
        if (s->status <= TBVP_OK ||
            !(s->solver->settings->continuation || (a == attempts && was_thinned(s))))
            return s->status;
        rank = rank == BY_STATUS ? rank_of(s, a, s->status) : rank;
        /* Running out of nodes on a wild curve says less than a path that stalled. */
        if (rank == CONCLUSIVE && s->status == TBVP_MAX_NODES && s->path_started &&
            a->run != homotopy)
            break;
        if (rank == CONCLUSIVE)
            return s->status;
        s->near_misses += rank == NEAR_MISS && a->run == homotopy;
        if (rank > s->kept.rank)
            TBVP_TRY(remember(s, rank));
    }
    return recall(s->solver, &s->kept);
}

tbvp_status tbvp_make_attempts(tbvp_solver *solver, const tbvp_state *guess, bool *continued) {
    search s = {.solver = solver, .guess = guess, .before = solver->work};
    const tbvp_status status = try_in_turn(&s);
    *continued = s.continued;
    return status;
}
