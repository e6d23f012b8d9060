#include "search/attempts.h"

#include "base/common.h"
#include "search/guess.h"
#include "search/ways.h"

/* No homotopy has much to offer an iterate that is less stiff than this. */
#define MILD_STIFFNESS 50
/* An error this large is seldom the fault of rounding on every route, so others are tried,
 * unless finding it out took a large mesh. */
#define MODEST_ERROR 3e-7
#define MODEST_MESH 2000
/* An error of this share of the curve, in one interval as well as overall, is not rounding. */
#define GROSS_ERROR 1e-2

/* How much an outcome that is not the answer is worth. */
typedef enum {
    NOTHING,
    ITERATE,    /* where Newton gave up */
    PATH_END,   /* the solution of an easier problem */
    UNSETTLED,  /* a curve that refining never settled, which shows where the trouble is */
    NEAR_MISS,  /* a solution that misses the tolerance */
    DOUBTFUL,   /* a solution, but perhaps not the one nearest the guess */
    CONCLUSIVE, /* ends the search */
} worth;

/* The first outcome of the greatest worth. */
typedef struct {
    worth worth;
    tbvp_status status;
    tbvp_finding finding;
    tbvp_trouble trouble;
    double reached, distance;
    double *excess; /* as in global_error.h, for a solution */
    tbvp_state state;
} outcome;

/* When each attempt applies. */

static bool always(const tbvp_search *s) {
    (void)s;
    return true;
}

static bool adaptive(const tbvp_search *s) {
    return s->solver->settings->refinement == TBVP_MESH_ADAPTIVE;
}

static bool not_finite(const tbvp_search *s) {
    return !s->newton.moved && s->newton.status == TBVP_NOT_FINITE;
}

static bool thinned_too_far(const tbvp_search *s) {
    return not_finite(s) && tbvp_search_thinned(s);
}

static bool singular(const tbvp_search *s) {
    return !s->newton.moved && s->newton.status == TBVP_SINGULAR;
}

static bool linear(const tbvp_search *s) {
    return adaptive(s) && s->newton.linear;
}

static bool nonlinear(const tbvp_search *s) {
    return !linear(s);
}

static bool nonlinear_adaptive(const tbvp_search *s) {
    return adaptive(s) && !s->newton.linear;
}

static bool mild(const tbvp_search *s) {
    return nonlinear(s) && s->newton.status == TBVP_DIVERGED && !s->newton.degenerate &&
           s->newton.stiffness < MILD_STIFFNESS;
}

static bool thinned(const tbvp_search *s) {
    return nonlinear(s) && !s->missed && tbvp_search_thinned(s);
}

static bool shaped(const tbvp_search *s) {
    return nonlinear_adaptive(s) && !s->missed && tbvp_guess_has_shape(&s->guess->curve);
}

static bool coarse_shape(const tbvp_search *s) {
    return s->solver->given->curve.intervals < TBVP_COARSE_GUESS && !s->newton.degenerate &&
           shaped(s);
}

static bool delicate(const tbvp_search *s) {
    return shaped(s) || (adaptive(s) && s->newton.degenerate);
}

static bool path_may_help(const tbvp_search *s) {
    return nonlinear(s) || !s->newton.degenerate;
}

static bool met_edge(const tbvp_search *s) {
    return nonlinear_adaptive(s) && s->met_nan;
}

static bool not_sharpened(const tbvp_search *s) {
    return nonlinear_adaptive(s) && !s->sharpened;
}

static bool path_stalled(const tbvp_search *s) {
    return nonlinear(s) && s->farthest.reached > 0 && tbvp_path_adapts(s->solver);
}

static bool lost(const tbvp_search *s) {
    return nonlinear_adaptive(s) && s->continued && !s->missed;
}

typedef struct {
    bool (*applies)(const tbvp_search *s);
    tbvp_way *way;
    worth unless; /* an outcome worth this much makes it pointless */
    tbvp_manner manner;
} attempt;

static const attempt attempts[] = {
    /* A good guess keeps its branch. */
    {always, tbvp_try_newton, CONCLUSIVE, {.patience = TBVP_HASTY}},

    /* Newton's method could take no step: thinning left fun's domain, the guess is outside it, or
     * it sits on a kink or a symmetry. */
    {thinned_too_far, tbvp_try_unthinning, DOUBTFUL, {.patience = TBVP_HASTY, .intervals = 1000}},
    {not_finite, tbvp_try_repairing, DOUBTFUL, {.patience = TBVP_HASTY}},
    {singular, tbvp_try_nudging, DOUBTFUL, {.patience = TBVP_STEADY}},

    /* A coefficient with a narrow spike, which refining by the error does not find. */
    {adaptive, tbvp_try_focusing, DOUBTFUL, {.patience = TBVP_HASTY}},
    /* A linear problem lacks only a mesh. */
    {linear, tbvp_try_grading, DOUBTFUL, {.patience = TBVP_STEADY}},
    /* Rate laws often have a pole or a root just below zero, which must not be crossed. */
    {nonlinear_adaptive, tbvp_try_signs, DOUBTFUL, {.patience = TBVP_BOLD, .intervals = 200}},
    /* Without stiffness, Newton's method only needs more time. */
    {mild, tbvp_try_resuming, DOUBTFUL, {.patience = TBVP_STEADY}},
    /* The user may have had a reason for so many nodes... */
    {thinned, tbvp_try_newton, CONCLUSIVE, {.patience = TBVP_HASTY, .intervals = 64}},
    /* ...or so few that a high order reads the wrong shape between them. */
    {coarse_shape, tbvp_try_low_order, CONCLUSIVE, {.patience = TBVP_STEADY, .intervals = 1}},
    /* A front that is all but free to move, or a solution that is not isolated. */
    {delicate, tbvp_try_descending, CONCLUSIVE, {.intervals = 60}},

    /* A singular perturbation. Seven stages at 1e-4 cost no more than fewer at less. */
    {path_may_help, tbvp_try_homotopy, DOUBTFUL, {.route = {TBVP_STIFF_ROWS, 7, 1e-4, false}}},
    /* The same in units so small that the path cannot see its curve beside atol. */
    {nonlinear_adaptive,
     tbvp_try_own_units,
     DOUBTFUL,
     {.route = {TBVP_STIFF_ROWS, 7, 1e-4, false}}},
    /* Boundary data that make the layer, as in a blow-up. */
    {nonlinear, tbvp_try_homotopy, DOUBTFUL, {.route = {TBVP_RAMP, 7, 1e-4, false}}},
    /* A nearly vertical layer, wherever y takes some value. */
    {nonlinear_adaptive, tbvp_try_swapping, DOUBTFUL, {.intervals = 16}},
    /* A solution on the edge of fun's domain, which no path quite reaches. */
    {met_edge, tbvp_try_sharpening, DOUBTFUL, {.intervals = 20}},
    /* A path that is nearly singular, where damping stalls. */
    {path_stalled, tbvp_try_path_again, DOUBTFUL, {.route = {.stages = 7, 1e-4, true}}},
    /* An exponential, down which Newton's method creeps but does arrive. */
    {nonlinear, tbvp_try_newton, NEAR_MISS, {.patience = TBVP_PATIENT}},
    /* A jump, a dead zone or a root in fun. */
    {not_sharpened, tbvp_try_sharpening, DOUBTFUL, {.intervals = 20}},

    /* Steps that need not descend get out of a false minimum, as one of a periodic orbit. Where
     * they end is luck, which differs between meshes and steps, so the nearest of three is taken.
     */
    {lost, tbvp_try_leaping, CONCLUSIVE, {.patience = TBVP_FORGIVING, .intervals = 20}},
    {lost, tbvp_try_leaping, CONCLUSIVE, {.patience = TBVP_BOLD, .intervals = 40}},
    {lost, tbvp_try_leaping, CONCLUSIVE, {.patience = TBVP_FORGIVING, .intervals = 80}},
};

/* Without continuation, only Newton's method from the guess. */
static const attempt plain_attempts[] = {
    {always, tbvp_try_newton, CONCLUSIVE, {.patience = TBVP_PATIENT}},
    {thinned, tbvp_try_newton, CONCLUSIVE, {.patience = TBVP_PATIENT, .intervals = 64}},
};

/* The one rule for what an attempt's outcome is worth. */
static worth weigh(const tbvp_search *s, const attempt *a, tbvp_status status) {
    const tbvp_solver *solver = s->solver;
    const bool on_path = a->manner.route.stages > 0;
    if (status == TBVP_OK) {
        const bool flat = adaptive(s) && !s->continued &&
                          tbvp_guess_flattened(&s->guess->curve, &solver->iterate);
        return flat || a->way == tbvp_try_leaping ? DOUBTFUL : CONCLUSIVE;
    }
    if (s->finding == TBVP_NOT_ISOLATED)
        return !s->descended && !s->continued && tbvp_guess_has_shape(&s->guess->curve)
                   ? DOUBTFUL
                   : CONCLUSIVE;
    /* Running out of nodes on a wild curve says less than a path that stalled. */
    if (status == TBVP_BC_UNMET ||
        (status == TBVP_MAX_NODES && (on_path || s->farthest.reached == 0)) ||
        (a->way == tbvp_try_repairing && !s->continued))
        return CONCLUSIVE;
    if (status == TBVP_PRECISION) {
        const double local = solver->local.outstanding;
        const bool modest = (local > 0 && local < MODEST_ERROR) ||
                            solver->global.worst * solver->settings->tol <= MODEST_ERROR;
        return modest || solver->most_intervals > MODEST_MESH ? CONCLUSIVE : NEAR_MISS;
    }
    if (s->finding == TBVP_UNRESOLVED)
        return UNSETTLED;
    return on_path && solver->reached > 0 ? PATH_END : ITERATE;
}

static tbvp_status keep(tbvp_search *s, tbvp_status status, worth value, outcome *kept) {
    tbvp_solver *solver = s->solver;
    kept->status = status;
    kept->worth = value;
    kept->finding = s->finding;
    kept->trouble = solver->trouble;
    kept->reached = solver->reached;
    const size_t estimates = value >= NEAR_MISS ? solver->iterate.curve.intervals : 0;
    TBVP_RESERVE(&solver->pool, kept->excess, estimates);
    TBVP_TRY(tbvp_iterate_store(&solver->iterate, &kept->state));
    copy_doubles(kept->excess, solver->global.excess, estimates);
    return TBVP_OK;
}

static tbvp_status recall(tbvp_search *s, const outcome *kept) {
    tbvp_solver *solver = s->solver;
    TBVP_TRY(tbvp_iterate_load(&solver->iterate, &kept->state));
    solver->estimated = kept->worth >= NEAR_MISS;
    const size_t estimates = solver->estimated ? solver->iterate.curve.intervals : 0;
    TBVP_RESERVE(&solver->pool, solver->global.excess, estimates);
    TBVP_TRY(tbvp_pool_status(&solver->pool));
    copy_doubles(solver->global.excess, kept->excess, estimates);
    solver->newton.tolerance.rough = 0;
    solver->trouble = kept->trouble;
    solver->reached = kept->reached;
    s->finding = kept->finding;
    return kept->status;
}

static bool is_unsettled(const tbvp_solver *solver) {
    return !solver->global.undetermined && solver->local.outstanding > GROSS_ERROR &&
           solver->global.worst * solver->settings->tol > GROSS_ERROR;
}

static tbvp_status make(tbvp_search *s, const attempt *a) {
    tbvp_solver *solver = s->solver;
    s->finding = TBVP_NOTHING_FOUND;
    solver->reached = 1;
    const tbvp_status status = a->way(s, &a->manner);
    s->met_nan |=
        status == TBVP_NOT_FINITE || (status == TBVP_DIVERGED && !isnan(solver->trouble.x));
    if (status != TBVP_PRECISION)
        return status;
    /* The tolerance is out of reach only for a solution: a settled curve whose error is known. */
    if (!solver->estimated || !isfinite(solver->global.worst) || is_unsettled(solver)) {
        s->finding = TBVP_UNRESOLVED;
        return TBVP_DIVERGED;
    }
    s->finding = solver->global.undetermined ? TBVP_NOT_ISOLATED : s->finding;
    s->missed = true;
    return status;
}

static tbvp_status try_in_turn(tbvp_search *s, const attempt *list, size_t count) {
    outcome kept = {0};
    for (const attempt *a = list; a < list + count; a++) {
        if (kept.worth >= a->unless || !a->applies(s))
            continue;
        const tbvp_state *const guess = s->guess;
        const tbvp_status status = make(s, a);
        if (status < 0)
            return status;
        const worth value = weigh(s, a, status);
        const bool solved = status == TBVP_OK || s->finding == TBVP_NOT_ISOLATED;
        const bool rival = kept.worth == DOUBTFUL;
        const double distance = solved && (rival || value == DOUBTFUL)
                                    ? tbvp_guess_distance(guess, &s->solver->iterate)
                                    : INFINITY;
        /* A doubtful solution gives way only to one that lies nearer the guess. */
        if (rival && !(distance < kept.distance))
            continue;
        if (value == CONCLUSIVE)
            return status;
        kept.distance = distance;
        if (rival || value > kept.worth || s->guess != guess)
            TBVP_TRY(keep(s, status, value, &kept));
    }
    return recall(s, &kept);
}

tbvp_status tbvp_make_attempts(tbvp_solver *solver, const tbvp_state *guess,
                               tbvp_solution *solution) {
    tbvp_search search = {.solver = solver, .guess = guess};
    solver->iterate.equations.blur = NULL;
    const tbvp_status status =
        solver->settings->continuation
            ? try_in_turn(&search, attempts, sizeof attempts / sizeof *attempts)
            : try_in_turn(&search, plain_attempts, sizeof plain_attempts / sizeof *plain_attempts);
    solution->continued = search.continued;
    /* The iterate that is kept may be older than the attempt that found the cause. */
    const bool swamped =
        status == TBVP_DIVERGED && search.newton.linear && search.newton.degenerate;
    solution->finding =
        swamped && search.finding == TBVP_NOTHING_FOUND ? TBVP_ILL_CONDITIONED : search.finding;
    return status;
}
