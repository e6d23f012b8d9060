#include "search/sharpening.h"

#include "base/common.h"
#include "drivers/adaptive.h"
#include "search/lattice.h"

#define STAGES TBVP_BLUR_STAGES
/* The lattice's first width is this... */
#define FIRST_WIDTH 0.25
/* ...and grows by this factor, a few times, if fun is still too flat or too steep for Newton. */
#define WIDENING 8
#define MAX_WIDENINGS 3
/* The mesh must resolve the blur, so its tolerance is this share of the width, within bounds. */
#define RESOLUTION 0.01
#define LOOSEST_RTOL 1e-3
#define TIGHTEST_RTOL 1e-11
/* No interval holds more than this share of a row's size in changes of f. */
#define RAMP_SHARE 0.25
/* Meshes aim at this share of their tolerance, and will do up to this excess. */
#define TARGET 0.25
#define RESOLVED 3
#define MAX_MESHES 6
/* A blur that needs more intervals than this has met chattering or noise. */
#define MOST_INTERVALS 500
/* A step halves the width up to this many times. */
#define MOST_HALVINGS 2
#define MAX_SETBACKS 8
/* At this share of the tolerance the blur should no longer show. */
#define LAST_WIDTH 0.01
/* Answers are compared at widths this far apart, at which even a root's error more than halves. */
#define COMPARED_WIDTHS 8
#define MAX_COMPARISONS 5
/* A Jacobian of the blur costs the square of this many calls. */
#define MOST_COMPONENTS 24

typedef struct {
    tbvp_solver *solver;
    tbvp_lattice *lattice; /* of the pool's, since the answer may keep its blur */
    tbvp_state last;       /* the solution at the last width */
    double *y;             /* scratch */
} sharpening;

/* Raises the errors of the intervals that hold much of a change in f, so that a blurred jump keeps
 * points on it when it narrows. */
static void mark_ramps(tbvp_solver *solver) {
    const tbvp_iterate *iterate = &solver->iterate;
    const size_t n = iterate->n, values = tbvp_curve_points(&iterate->curve) * n;
    for (size_t r = 0; r < n; r++) {
        double largest = iterate->typical[r] / tbvp_curve_length(&iterate->curve);
        for (size_t at = r; at < values; at += n)
            largest = larger(fabs(iterate->f[at]), largest);
        for (size_t i = 0; i < iterate->curve.intervals; i++) {
            const double *f = iterate->f + i * (STAGES - 1) * n + r;
            double change = 0;
            for (size_t j = 1; j < (size_t)STAGES; j++)
                change += fabs(f[j * n] - f[(j - 1) * n]);
            const double excess = pow(change / (RAMP_SHARE * largest), STAGES + 1);
            tbvp_local_error *local = solver->local.interval + i;
            if (excess > local->excess)
                *local = (tbvp_local_error){excess, 0, local->stiffness};
            solver->local.worst = larger(excess, solver->local.worst);
        }
    }
}

/* Solves the blurred problem on a mesh that resolves it. */
static tbvp_status solve_blurred(sharpening *s) {
    tbvp_solver *solver = s->solver;
    tbvp_effort effort = tbvp_effort_for(TBVP_STEADY);
    effort.accuracy = 1;
    solver->newton.tolerance.rough =
        clamp(RESOLUTION * s->lattice->width, TIGHTEST_RTOL, LOOSEST_RTOL);
    for (int meshes = 0; meshes < MAX_MESHES; meshes++) {
        TBVP_TRY(tbvp_solver_solve_mesh(solver, effort, true));
        mark_ramps(solver);
        if (solver->local.worst < RESOLVED)
            return TBVP_OK;
        const tbvp_status status = tbvp_solver_remesh(solver, STAGES, TARGET, meshes > 0, false);
        if (status == TBVP_MAX_NODES || solver->iterate.curve.intervals > MOST_INTERVALS)
            break;
        TBVP_TRY(status);
    }
    return TBVP_DIVERGED;
}

static tbvp_status start(sharpening *s, bool bounded) {
    tbvp_iterate *iterate = &s->solver->iterate;
    TBVP_TRY(tbvp_iterate_store(iterate, &s->last));
    TBVP_TRY(tbvp_lattice_lay(s->lattice, iterate, bounded, FIRST_WIDTH));
    tbvp_status status = solve_blurred(s);
    for (int widenings = 0; status > 0 && widenings < MAX_WIDENINGS; widenings++) {
        TBVP_TRY(tbvp_iterate_load(iterate, &s->last));
        TBVP_TRY(tbvp_lattice_scale(s->lattice, WIDENING));
        status = solve_blurred(s);
    }
    return status;
}

/* Shrinks the lattice from a solved iterate until the width is below `goal`. */
static tbvp_status shrink_to(sharpening *s, double goal) {
    tbvp_solver *solver = s->solver;
    for (int halvings = 1, setbacks = 0; s->lattice->width > goal;) {
        TBVP_TRY(tbvp_iterate_store(&solver->iterate, &s->last));
        solver->work.continuation_steps++;
        TBVP_TRY(tbvp_lattice_scale(s->lattice, ldexp(1, -halvings)));
        const tbvp_status status = solve_blurred(s);
        if (status == TBVP_OK) {
            halvings += halvings < MOST_HALVINGS;
            continue;
        }
        if (status < 0 || ++setbacks == MAX_SETBACKS)
            return status;
        TBVP_TRY(tbvp_iterate_load(&solver->iterate, &s->last));
        TBVP_TRY(tbvp_lattice_scale(s->lattice, ldexp(1, halvings)));
        if (halvings == 1 && 2 * solver->iterate.curve.intervals > MOST_INTERVALS)
            return status;
        if (halvings == 1)
            TBVP_TRY(tbvp_solver_divide(solver, 2, STAGES));
        halvings = 1;
    }
    return TBVP_OK;
}

/* How far the iterate lies from the last solution, or outside fun's domain, over the tolerance. */
static tbvp_status discrepancy(sharpening *s, const tbvp_state *other, double *excess) {
    tbvp_iterate *iterate = &s->solver->iterate;
    tbvp_tolerance *tolerance = &s->solver->newton.tolerance;
    const tbvp_curve *curve = &iterate->curve;
    const size_t n = curve->n, points = tbvp_curve_points(curve);
    TBVP_RESERVE(iterate->pool, s->y, points * n);
    TBVP_TRY(tbvp_tolerance_update(tolerance, iterate));
    tbvp_curve_evaluate(&other->curve, 0, points, curve->x, s->y);
    *excess = 0;
    for (size_t at = 0; at < points * n; at++) {
        const size_t k = at % n, interval = at < n ? 0 : (at / n - 1) / (curve->stages - 1);
        const double y = curve->y[at],
                     inside = clamp(y, s->lattice->blur.low[k], s->lattice->blur.high[k]);
        *excess = larger(larger(fabs(y - s->y[at]), fabs(y - inside)) /
                             tolerance->allowed[interval * n + k],
                         *excess);
    }
    for (int c = 0; c < iterate->np; c++)
        *excess = larger(fabs(iterate->p[c] - other->p[c]) /
                             tbvp_tolerance_parameter(tolerance, iterate->p[c]),
                         *excess);
    return TBVP_OK;
}

/* Solves at ever smaller widths to the full tolerance, until two answers agree. */
static tbvp_status find_limit(sharpening *s) {
    tbvp_solver *solver = s->solver;
    tbvp_iterate *iterate = &solver->iterate;
    const size_t n = iterate->n;
    tbvp_state answer = {0}, rough = {0};
    double *steepest = NULL;
    if (!TBVP_RESERVE(iterate->pool, steepest, n))
        return TBVP_NO_MEMORY;
    for (int round = 0; round <= MAX_COMPARISONS; round++) {
        TBVP_TRY(tbvp_iterate_store(iterate, &rough));
        TBVP_TRY(tbvp_iterate_evaluate(iterate));
        /* A curve that sticks to a pole has a limit too, but solves nothing. */
        for (size_t r = 0; r < n && round > 0; r++)
            if (s->lattice->blur.steepest[r] > 2 * steepest[r])
                return TBVP_DIVERGED;
        copy_doubles(steepest, s->lattice->blur.steepest, n);
        TBVP_TRY(tbvp_adapt_rough(solver, TBVP_HASTY));
        double excess = INFINITY;
        if (round > 0)
            TBVP_TRY(discrepancy(s, &answer, &excess));
        if (excess <= 1) {
            for (size_t i = 0; i < iterate->curve.intervals; i++)
                solver->global.excess[i] = larger(excess, solver->global.excess[i]);
            return TBVP_OK;
        }
        TBVP_TRY(tbvp_iterate_store(iterate, &answer));
        TBVP_TRY(tbvp_iterate_load(iterate, &rough));
        TBVP_TRY(shrink_to(s, s->lattice->width / COMPARED_WIDTHS));
    }
    return TBVP_DIVERGED;
}

/* Newton's method on fun itself, where it works from so close. */
static tbvp_status finish_sharp(sharpening *s) {
    tbvp_solver *solver = s->solver;
    TBVP_TRY(tbvp_iterate_store(&solver->iterate, &s->last));
    solver->iterate.equations.blur = NULL;
    tbvp_effort effort = tbvp_effort_for(TBVP_HASTY);
    effort.max_jacobians = 2;
    tbvp_status status = tbvp_solver_solve_mesh(solver, effort, true);
    if (status == TBVP_OK)
        status = tbvp_adapt_rough(solver, TBVP_HASTY);
    if (status <= TBVP_OK)
        return status;
    solver->iterate.equations.blur = &s->lattice->blur;
    TBVP_TRY(tbvp_iterate_load(&solver->iterate, &s->last));
    return find_limit(s);
}

tbvp_status tbvp_sharpen(tbvp_solver *solver, bool bounded, tbvp_finding *finding) {
    tbvp_equations *equations = &solver->iterate.equations;
    sharpening s = {.solver = solver};
    if (solver->iterate.n > MOST_COMPONENTS)
        return TBVP_DIVERGED;
    if (!TBVP_RESERVE(&solver->pool, s.lattice, 1))
        return TBVP_NO_MEMORY;
    /* The user's Jacobian is not that of the blur. */
    const tbvp_problem *posed = equations->problem;
    tbvp_problem differenced = *posed;
    differenced.fun_jac = NULL;
    equations->problem = &differenced;
    tbvp_status status = start(&s, bounded);
    if (status == TBVP_OK)
        status = shrink_to(&s, LAST_WIDTH * solver->settings->tol);
    if (status == TBVP_OK)
        status = finish_sharp(&s);
    equations->problem = posed;
    if (status != TBVP_OK)
        equations->blur = NULL;
    if (equations->blur)
        *finding = TBVP_NOT_SMOOTH;
    /* A blurred problem's near miss says nothing of the user's. */
    return status == TBVP_PRECISION ? TBVP_DIVERGED : status;
}
