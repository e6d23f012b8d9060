#include "cold_start/guess.h"

#include "base/common.h"
#include "mesh/stiffness.h"

/* Fewer intervals than the first figure say too little of a problem to verify anything, and
 * become at least the second. */
#define TOO_COARSE 4
#define FINE_ENOUGH 8
/* Each kind of repair doubles its reach this many times. */
#define REPAIR_DOUBLINGS 12
/* A fall in f by this factor marks an exponential, which is worth descending. */
#define PLUNGE 1e6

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
    solver->warm = solver->given->curve.stages > 2;
    if (adaptive(solver) && !solver->warm && !tbvp_curve_has_chart(&iterate->curve)) {
        TBVP_RESERVE(&solver->pool, solver->local.scratch, tbvp_stiffness_scratch(iterate));
        TBVP_TRY(tbvp_iterate_linearize(iterate, false));
        const tbvp_status status =
            tbvp_mesh_grade_ends(mesh, iterate, stages, solver->local.scratch);
        if (status != TBVP_MAX_NODES) {
            TBVP_TRY(status);
            return tbvp_solver_resample(solver, mesh->places, mesh->intervals, stages);
        }
    }
    if (iterate->curve.stages == stages)
        return TBVP_OK;
    return tbvp_solver_divide(solver, 1, stages);
}

/* The only component that a row depends on, or -1. */
static int sole_input(const tbvp_iterate *iterate, int row) {
    const size_t n = iterate->n;
    int input = -1;
    for (size_t i = 0; i < tbvp_curve_points(&iterate->curve); i++) {
        for (int k = 0; k < iterate->n; k++) {
            if (iterate->jacobian.by_y[(i * n + row) * n + k] == 0)
                continue;
            if (input >= 0 && input != k)
                return -1;
            input = k;
        }
    }
    return input;
}

tbvp_status tbvp_guess_complete(tbvp_solver *solver) {
    tbvp_iterate *iterate = &solver->iterate;
    const tbvp_curve *curve = &iterate->curve;
    const size_t n = iterate->n, last = tbvp_curve_points(curve) - 1;
    TBVP_TRY(tbvp_iterate_linearize(iterate, false));
    bool filled = false;
    for (int row = 0; row < iterate->n; row++) {
        const int k = sole_input(iterate, row);
        for (size_t i = 0; k >= 0 && iterate->blank[k] && i <= last; i++) {
            const size_t left = i - (i > 0), right = i + (i < last);
            const double slope = (curve->y[right * n + row] - curve->y[left * n + row]) /
                                 (curve->x[right] - curve->x[left]);
            const double value =
                (slope - iterate->f[i * n + row]) / iterate->jacobian.by_y[(i * n + row) * n + k];
            if (isnormal(value)) {
                curve->y[i * n + k] = value;
                filled = true;
            }
        }
    }
    return filled ? TBVP_OK : TBVP_SINGULAR;
}

typedef enum { TO_A_GOOD_POINT, TO_ZERO, UPWARDS, DOWNWARDS, REPAIRS } repair;

/* The point of the guess where f is smallest; false if it is finite nowhere. */
static bool find_good_point(const tbvp_iterate *iterate, size_t *good) {
    const size_t n = iterate->n;
    double least = INFINITY;
    for (size_t i = 0; i < tbvp_curve_points(&iterate->curve); i++) {
        double size = 0;
        for (size_t k = 0; k < n; k++)
            size += fabs(iterate->f[i * n + k]);
        if (size < least) {
            least = size;
            *good = i;
        }
    }
    return isfinite(least);
}

static void move_guess(tbvp_iterate *iterate, const tbvp_curve *original, repair kind, size_t good,
                       int doublings) {
    const size_t n = iterate->n;
    const double kept = doublings < REPAIR_DOUBLINGS ? ldexp(1, -doublings) : 0;
    for (size_t at = 0; at < tbvp_curve_points(original) * n; at++) {
        const double y = original->y[at], there = original->y[good * n + at % n];
        const double shift = iterate->typical[at % n] * ldexp(1, doublings - 2);
        iterate->curve.y[at] = kind == TO_A_GOOD_POINT ? there + kept * (y - there)
                               : kind == TO_ZERO       ? kept * y
                               : kind == UPWARDS       ? y + shift
                                                       : y - shift;
    }
}

static double largest_slope(const tbvp_iterate *iterate) {
    double largest = 0;
    for (size_t at = 0; at < tbvp_curve_points(&iterate->curve) * iterate->n; at++)
        largest = larger(fabs(iterate->f[at]), largest);
    return largest;
}

/* A guess that is only just finite is a poor one, so this goes on while f keeps plunging. */
static tbvp_status repair_by(tbvp_iterate *iterate, const tbvp_curve *original, repair kind,
                             size_t good) {
    int best = 0;
    double least = INFINITY;
    for (int doublings = 1; doublings <= REPAIR_DOUBLINGS; doublings++) {
        tbvp_iterate_reset_sizes(iterate);
        move_guess(iterate, original, kind, good, doublings);
        const tbvp_status status = tbvp_iterate_linearize(iterate, false);
        if (status < 0)
            return status;
        if (status == TBVP_OK && largest_slope(iterate) * PLUNGE < least) {
            best = doublings;
            least = largest_slope(iterate);
        } else if (best > 0) {
            break;
        }
    }
    tbvp_iterate_reset_sizes(iterate);
    if (best > 0)
        move_guess(iterate, original, kind, good, best);
    return best > 0 ? TBVP_OK : TBVP_NOT_FINITE;
}

tbvp_status tbvp_guess_repair(tbvp_solver *solver) {
    tbvp_iterate *iterate = &solver->iterate;
    const tbvp_trouble trouble = solver->trouble;
    /* At the answer's order, so that a fault between the nodes shows. */
    TBVP_TRY(tbvp_solver_drop_charts(solver));
    TBVP_TRY(tbvp_solver_divide(solver, 1, solver->stages));
    TBVP_TRY(tbvp_curve_copy(&solver->pool, &iterate->curve, &solver->spare));
    tbvp_status status = tbvp_iterate_evaluate(iterate);
    if (status < 0)
        return status;
    size_t good = 0;
    for (repair kind = find_good_point(iterate, &good) ? TO_A_GOOD_POINT : TO_ZERO; kind < REPAIRS;
         kind++) {
        status = repair_by(iterate, &solver->spare, kind, good);
        if (status <= 0)
            return status;
    }
    tbvp_curve_exchange(&iterate->curve, &solver->spare);
    solver->trouble = trouble;
    return TBVP_NOT_FINITE;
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

bool tbvp_guess_lost_signs(const tbvp_curve *guess, const tbvp_curve *iterate, int8_t *signs) {
    bool any = false;
    for (int k = 0; k < guess->n; k++) {
        const int8_t sign = sign_throughout(guess, k);
        signs[k] = (int8_t)(sign == sign_throughout(iterate, k) ? 0 : sign);
        any |= signs[k] != 0;
    }
    return any;
}
