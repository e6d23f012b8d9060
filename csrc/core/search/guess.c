#include "search/guess.h"

#include "base/common.h"
#include "error/stiffness.h"
#include "newton/footprint.h"

/* Fewer intervals than the first figure say too little of a problem to verify anything, and
 * become at least the second. */
#define TOO_COARSE 4
#define FINE_ENOUGH 8
/* A component that leaves its chord by this share of its ends has a shape. */
#define BENT 1e-6
/* A solution with less than this share of the guess's range has lost that shape. */
#define FLAT 0.01
/* A component this far below atol / tol is in units that the tolerance does not suit. */
#define SMALL_UNIT 0.1
/* Across this share of a component's size, a smooth f bends by far less than that share of itself.
 */
#define NEAR_ZERO 0.01

static bool adaptive(const tbvp_solver *solver) {
    return solver->settings->refinement == TBVP_MESH_ADAPTIVE;
}

tbvp_status tbvp_guess_load(tbvp_solver *solver, const tbvp_state *guess) {
    TBVP_TRY(tbvp_iterate_load(&solver->iterate, guess));
    tbvp_iterate_reset_sizes(&solver->iterate);
    solver->estimated = false;
    const tbvp_strategy strategy = solver->settings->strategy;
    if (strategy == TBVP_CHARTS_IDENTITY)
        TBVP_TRY(tbvp_solver_drop_charts(solver));
    const size_t intervals = guess->curve.intervals;
    if (!adaptive(solver) || intervals >= TOO_COARSE)
        return TBVP_OK;
    const size_t parts = (FINE_ENOUGH + intervals - 1) / intervals;
    if (intervals * parts >= solver->settings->max_nodes)
        return TBVP_MAX_NODES;
    return tbvp_solver_divide(solver, (int)parts, guess->curve.stages);
}

tbvp_status tbvp_guess_prepare(tbvp_solver *solver, int stages) {
    tbvp_iterate *iterate = &solver->iterate;
    tbvp_mesh *mesh = &solver->mesh;
    if (solver->work.jacobians == 0)
        TBVP_TRY(tbvp_footprint_check(iterate, stages));
    solver->warm = solver->given->curve.stages > 2;
    if (iterate->curve.stages != stages)
        TBVP_TRY(tbvp_solver_divide(solver, 1, stages));
    if (!adaptive(solver) || solver->warm || tbvp_curve_has_chart(&iterate->curve))
        return TBVP_OK;
    TBVP_RESERVE(&solver->pool, solver->local.scratch, tbvp_stiffness_scratch(iterate));
    TBVP_TRY(tbvp_iterate_linearize(iterate, false));
    const tbvp_status status = tbvp_mesh_grade_ends(mesh, iterate, stages, solver->local.scratch);
    if (status == TBVP_OK && mesh->intervals > iterate->curve.intervals)
        return tbvp_solver_resample(solver, mesh->places, mesh->intervals, stages);
    /* The user's charts would move the points. */
    solver->newton.linearized = solver->settings->strategy != TBVP_CHARTS_CALLBACK;
    return status == TBVP_MAX_NODES ? TBVP_OK : status;
}

tbvp_status tbvp_guess_spread(tbvp_solver *solver, int intervals, int stages) {
    const size_t given = solver->iterate.curve.intervals;
    const size_t parts = (size_t)(intervals - 1) / given + 1;
    TBVP_TRY(tbvp_solver_drop_charts(solver));
    return tbvp_solver_divide(solver, parts * given < solver->settings->max_nodes ? (int)parts : 1,
                              stages);
}

bool tbvp_guess_has_shape(const tbvp_curve *guess) {
    const size_t n = guess->n, last = tbvp_curve_points(guess) - 1;
    for (size_t at = n; at < last * n; at++) {
        const double left = guess->y[at % n], right = guess->y[last * n + at % n];
        const double along = (guess->x[at / n] - guess->x[0]) / tbvp_curve_length(guess);
        if (fabs(left + along * (right - left) - guess->y[at]) > BENT * (fabs(left) + fabs(right)))
            return true;
    }
    return false;
}

static double range(const tbvp_curve *curve, size_t k) {
    double low = INFINITY, high = -INFINITY;
    for (size_t at = k; at < tbvp_curve_points(curve) * curve->n; at += curve->n) {
        low = smaller(curve->y[at], low);
        high = larger(curve->y[at], high);
    }
    return high - low;
}

bool tbvp_guess_flattened(const tbvp_curve *guess, const tbvp_iterate *iterate) {
    bool telling = false;
    for (int k = 0; k < guess->n; k++) {
        const double given = range(guess, k);
        if (given > 0 && range(&iterate->curve, k) > FLAT * given)
            return false;
        telling |= FLAT * given > iterate->settings->atol[k];
    }
    return telling && tbvp_guess_has_shape(guess);
}

double tbvp_guess_distance(const tbvp_state *guess, const tbvp_iterate *iterate) {
    const tbvp_curve *curve = &guess->curve;
    const size_t n = curve->n, points = tbvp_curve_points(curve);
    double sum = 0, *ranges = NULL;
    if (!TBVP_RESERVE(iterate->pool, ranges, 2 * n))
        return INFINITY;
    double *y = ranges + n;
    for (size_t k = 0; k < n; k++)
        ranges[k] = range(curve, k) * (double)points;
    for (size_t i = 0; i < points; i++) {
        tbvp_curve_evaluate(&iterate->curve, 0, 1, curve->x + i, y);
        for (size_t k = 0; k < n; k++)
            sum += ranges[k] > 0 ? fabs(y[k] - curve->y[i * n + k]) / ranges[k] : 0;
    }
    for (int c = 0; c < iterate->np; c++)
        sum += guess->p[c] != 0 ? fabs(iterate->p[c] / guess->p[c] - 1) : 0;
    return sum;
}

tbvp_status tbvp_guess_stiffness(tbvp_solver *solver, double *stiffness) {
    tbvp_iterate *iterate = &solver->iterate;
    if (!TBVP_RESERVE(&solver->pool, solver->local.scratch, tbvp_stiffness_scratch(iterate)))
        return TBVP_NO_MEMORY;
    double total = 0;
    for (size_t i = 0; i < iterate->curve.intervals; i++) {
        const tbvp_piece piece = tbvp_curve_piece(&iterate->curve, i);
        total += tbvp_stiffness(iterate, &piece, piece.stages / 2, solver->local.scratch);
    }
    *stiffness = total;
    return TBVP_OK;
}

tbvp_status tbvp_guess_own_atol(tbvp_solver *solver, double *atol) {
    tbvp_iterate *iterate = &solver->iterate;
    const tbvp_settings *asked = solver->settings;
    TBVP_TRY(tbvp_iterate_linearize(iterate, false));
    tbvp_natural_sizes(iterate, true, atol);
    bool hidden = false;
    for (int k = 0; k < iterate->n; k++) {
        atol[k] = clamp(asked->tol * atol[k], TBVP_TINY, asked->atol[k]);
        hidden |= atol[k] < SMALL_UNIT * asked->atol[k];
    }
    return hidden ? TBVP_OK : TBVP_DIVERGED;
}

/* 1 or -1 if a component has that sign at every point, and otherwise 0. */
static int8_t sign_throughout(const tbvp_curve *curve, size_t k) {
    bool positive = true, negative = true;
    for (size_t at = k; at < tbvp_curve_points(curve) * curve->n; at += curve->n) {
        positive &= curve->y[at] > 0;
        negative &= curve->y[at] < 0;
    }
    return (int8_t)(positive - negative);
}

/* f[points][n] along the iterate, with one component set to `value`. y[points][n] is scratch. */
static tbvp_status slopes_at(tbvp_iterate *iterate, size_t k, double value, double *y, double *f) {
    tbvp_points points = tbvp_iterate_points(iterate);
    for (size_t at = 0; at < points.count * iterate->n; at++)
        y[at] = at % iterate->n == k ? value : points.y[at];
    points.y = y;
    return tbvp_equations_evaluate(&iterate->equations, points, iterate->p, f);
}

/* Whether fun has a pole or a root close to where a component of this sign is zero. */
static tbvp_status is_rough_at_zero(tbvp_iterate *iterate, size_t k, int sign, double *room,
                                    bool *rough) {
    const size_t n = iterate->n, values = tbvp_curve_points(&iterate->curve) * n;
    const double *zero = room + values, *near = zero + values, *far = near + values;
    for (int step = 0; step < 3; step++)
        TBVP_TRY(slopes_at(iterate, k, step * sign * NEAR_ZERO * iterate->typical[k], room,
                           room + (step + 1) * values));
    *rough = false;
    for (size_t r = 0; r < n; r++) {
        double size = 0, bend = 0;
        for (size_t at = r; at < values; at += n) {
            bend += fabs(zero[at] - 2 * near[at] + far[at]);
            size += fabs(iterate->f[at]) + fabs(zero[at]);
        }
        *rough |= !(bend <= NEAR_ZERO * size) || !isfinite(bend);
    }
    return TBVP_OK;
}

tbvp_status tbvp_guess_lost_signs(tbvp_solver *solver, const tbvp_curve *astray, int8_t *signs,
                                  bool *any) {
    tbvp_iterate *iterate = &solver->iterate;
    double *room = NULL;
    *any = false;
    for (int k = 0; k < iterate->n; k++) {
        const int8_t sign = sign_throughout(&iterate->curve, k);
        bool rough = false;
        if (sign != 0 && sign != sign_throughout(astray, k)) {
            if (!room)
                TBVP_TRY(tbvp_iterate_linearize(iterate, false));
            if (!TBVP_RESERVE(&solver->pool, room, 4 * tbvp_step_size(iterate)))
                return TBVP_NO_MEMORY;
            TBVP_TRY(is_rough_at_zero(iterate, k, sign, room, &rough));
        }
        signs[k] = rough ? sign : 0;
        *any |= rough;
    }
    return TBVP_OK;
}
