#include "search/attempts.h"

#include "base/common.h"
#include "search/guess.h"
#include "search/ways.h"

/* No homotopy has much to offer an iterate that is less stiff than this. */
#define MILD_STIFFNESS 50
/* A guess on fewer intervals than this may be too coarse to interpolate at a high order. */
#define COARSE_GUESS 60
/* An error this large is seldom the fault of rounding on every route, so a few are tried,
 * unless finding it out took a large mesh. */
#define MODEST_ERROR 3e-7
#define MODEST_MESH 2000
#define MAX_NEAR_MISSES 3

/* How much an outcome that is not the answer is worth. */
typedef enum {
    NOTHING,
    ITERATE,    /* where Newton gave up */
    PATH_END,   /* the solution of an easier problem */
    NEAR_MISS,  /* a solution that misses the tolerance */
    FLAT,       /* a solution that has lost the guess's shape */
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

static bool degenerate_guess(const tbvp_search *s) {
    return adaptive(s) && singular(s);
}

static bool linear(const tbvp_search *s) {
    return adaptive(s) && s->newton.linear;
}

static bool mild(const tbvp_search *s) {
    return s->newton.status == TBVP_DIVERGED && !s->newton.degenerate &&
           s->newton.stiffness < MILD_STIFFNESS;
}

static bool shaped(const tbvp_search *s) {
    return adaptive(s) && tbvp_guess_has_shape(&s->guess->curve);
}

static bool shaped_and_coarse(const tbvp_search *s) {
    return s->solver->given->curve.intervals < COARSE_GUESS && !s->newton.degenerate && shaped(s);
}

static bool shaped_or_degenerate(const tbvp_search *s) {
    return shaped(s) || (adaptive(s) && s->newton.degenerate);
}

static bool not_descended(const tbvp_search *s) {
    return adaptive(s) && !s->descended;
}

static bool path_stalled(const tbvp_search *s) {
    return s->path_started && tbvp_path_adapts(s->solver);
}

typedef struct {
    bool (*applies)(const tbvp_search *s);
    tbvp_way *way;
    worth unless; /* an outcome worth this much makes it pointless */
    tbvp_manner manner;
} attempt;

static const attempt attempts[] = {
    {always, tbvp_try_newton, CONCLUSIVE, {.patience = TBVP_HASTY}},
    {thinned_too_far, tbvp_try_unthinning, FLAT, {.patience = TBVP_HASTY, .given = 1000}},
    {not_finite, tbvp_try_repairing, FLAT, {.patience = TBVP_HASTY}},
    {singular, tbvp_try_completing, FLAT, {.patience = TBVP_HASTY}},
    {degenerate_guess, tbvp_try_nudging, FLAT, {.patience = TBVP_STEADY}},
    {linear, tbvp_try_grading, FLAT, {.patience = TBVP_STEADY}},
    {adaptive,
     tbvp_try_keeping_signs,
     FLAT,
     {.patience = TBVP_BOLD, .given = 200, .intervals = 200}},
    {mild, tbvp_try_resuming, FLAT, {.patience = TBVP_STEADY}},
    {tbvp_search_thinned, tbvp_try_newton, CONCLUSIVE, {.patience = TBVP_HASTY, .given = 64}},
    {shaped_and_coarse,
     tbvp_try_low_order,
     CONCLUSIVE,
     {.patience = TBVP_STEADY, .given = 100, .intervals = 1}},
    {shaped_or_degenerate, tbvp_try_descending, CONCLUSIVE, {.given = 100, .intervals = 60}},
    {shaped_and_coarse,
     tbvp_try_low_order,
     CONCLUSIVE,
     {.patience = TBVP_BOLD, .given = 100, .intervals = 1}},
    {always, tbvp_try_homotopy, FLAT, {.route = {TBVP_STIFF_ROWS, 7, 1e-4, false}}},
    {always, tbvp_try_homotopy, FLAT, {.route = {TBVP_RAMP, 7, 1e-4, false}}},
    {path_stalled, tbvp_try_homotopy, FLAT, {.route = {TBVP_STIFF_ROWS, 7, 1e-4, true}}},
    {always, tbvp_try_homotopy, FLAT, {.route = {TBVP_ALL_ROWS, 7, 1e-4, false}}},
    {always, tbvp_try_newton, NEAR_MISS, {.patience = TBVP_PATIENT}},
    {adaptive, tbvp_try_sharpening, NEAR_MISS, {.given = 20, .intervals = 20}},
    {not_descended, tbvp_try_descending, FLAT, {.given = 100, .intervals = 60}},
    {path_stalled, tbvp_try_homotopy, FLAT, {.route = {TBVP_STIFF_ROWS, 9, 1e-5, true}}},
    {path_stalled, tbvp_try_homotopy, FLAT, {.route = {TBVP_STIFF_ROWS, 7, 1e-3, true}}},
    {path_stalled, tbvp_try_homotopy, FLAT, {.route = {TBVP_STIFF_ROWS, 8, 3e-5, true}}},
    {path_stalled, tbvp_try_homotopy, FLAT, {.route = {TBVP_STIFF_ROWS, 4, 1e-7, false}}},
    {path_stalled, tbvp_try_homotopy, FLAT, {.route = {TBVP_RAMP, 4, 1e-7, false}}},
    {adaptive,
     tbvp_try_low_order,
     NEAR_MISS,
     {.patience = TBVP_PATIENT, .given = 100, .intervals = 1}},
    {adaptive,
     tbvp_try_low_order,
     NEAR_MISS,
     {.patience = TBVP_BOLD, .given = 100, .intervals = 1}},
    {adaptive,
     tbvp_try_low_order,
     NEAR_MISS,
     {.patience = TBVP_PATIENT, .given = 200, .intervals = 200}},
    {adaptive,
     tbvp_try_low_order,
     NEAR_MISS,
     {.patience = TBVP_BOLD, .given = 200, .intervals = 200}},
    {adaptive,
     tbvp_try_low_order,
     NEAR_MISS,
     {.patience = TBVP_FORGIVING, .given = 40, .intervals = 40}},
    {adaptive,
     tbvp_try_low_order,
     NEAR_MISS,
     {.patience = TBVP_FORGIVING, .given = 100, .intervals = 1}},
};

/* Without continuation, only Newton's method from the guess. */
static const attempt plain_attempts[] = {
    {always, tbvp_try_newton, CONCLUSIVE, {.patience = TBVP_PATIENT}},
    {tbvp_search_thinned, tbvp_try_newton, CONCLUSIVE, {.patience = TBVP_PATIENT, .given = 64}},
};

/* The one rule for what an attempt's outcome is worth. */
static worth weigh(const tbvp_search *s, const attempt *a, tbvp_status status) {
    const tbvp_solver *solver = s->solver;
    const bool on_path = a->way == tbvp_try_homotopy;
    if (status == TBVP_OK)
        return adaptive(s) && !s->continued &&
                       tbvp_guess_flattened(&s->guess->curve, &solver->iterate)
                   ? FLAT
                   : CONCLUSIVE;
    /* Running out of nodes on a wild curve says less than a path that stalled. */
    if (status == TBVP_BC_UNMET || (status == TBVP_MAX_NODES && (on_path || !s->path_started)) ||
        s->finding == TBVP_NOT_ISOLATED || (a->way == tbvp_try_repairing && !s->continued))
        return CONCLUSIVE;
    if (status == TBVP_PRECISION) {
        const double error = solver->global.worst * solver->settings->tol;
        const double local = solver->local.outstanding;
        const bool noise = local > 0 && local < MODEST_ERROR && !s->newton.degenerate;
        return noise || solver->global.undetermined || error <= MODEST_ERROR ||
                       solver->most_intervals > MODEST_MESH
                   ? CONCLUSIVE
                   : NEAR_MISS;
    }
    return on_path && solver->reached > 0 ? PATH_END : ITERATE;
}

static tbvp_status keep(tbvp_search *s, tbvp_status status, worth value, outcome *kept) {
    tbvp_solver *solver = s->solver;
    kept->status = status;
    kept->worth = value;
    kept->finding = s->finding;
    kept->trouble = solver->trouble;
    kept->reached = solver->reached;
    kept->distance = value == FLAT ? tbvp_guess_distance(&s->guess->curve, &solver->iterate) : NAN;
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

static tbvp_status make(tbvp_search *s, const attempt *a) {
    tbvp_solver *solver = s->solver;
    s->finding = TBVP_NOTHING_FOUND;
    solver->reached = 1;
    const tbvp_status status = a->way(s, &a->manner);
    /* The tolerance is out of reach only for a solution whose error is known. */
    if (status != TBVP_PRECISION || (solver->estimated && isfinite(solver->global.worst)))
        return status;
    s->finding = TBVP_UNRESOLVED;
    return TBVP_DIVERGED;
}

static tbvp_status try_in_turn(tbvp_search *s, const attempt *list, size_t count) {
    outcome kept = {0};
    int near_misses = 0;
    for (const attempt *a = list; a < list + count && near_misses < MAX_NEAR_MISSES; a++) {
        if (s->descended && s->newton.linear && s->newton.degenerate)
            break;
        if (kept.worth >= a->unless || !a->applies(s))
            continue;
        const tbvp_state *const guess = s->guess;
        const tbvp_status status = make(s, a);
        if (status < 0)
            return status;
        const worth value = weigh(s, a, status);
        /* A flat solution gives way only to one that lies nearer the guess. */
        if (value == CONCLUSIVE &&
            (kept.worth != FLAT ||
             (status == TBVP_OK &&
              tbvp_guess_distance(&guess->curve, &s->solver->iterate) < kept.distance)))
            return status;
        near_misses += value == NEAR_MISS && a->way == tbvp_try_homotopy;
        if (value != CONCLUSIVE && (value > kept.worth || s->guess != guess))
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
    solution->finding = search.finding;
    return status;
}
