#include "search/mending.h"

#include "base/common.h"
#include "search/guess.h"

/* Each kind of repair doubles its reach this many times. */
#define REPAIR_DOUBLINGS 12
/* A fall in f by this factor marks an exponential, which is worth descending. */
#define PLUNGE 1e6
/* A nudge is this share of each component's size, on a mesh that can hold its wave. */
#define NUDGE 0.03
#define NUDGE_INTERVALS 8
#define NUDGE_STAGES 4
/* The wave turns by between 1 and 2 times this angle, so it is mostly the lowest modes. */
#define HALF_TURN 3.141592653589793
/* Inverse iteration goes on until its eigenvalue changes by less than this share, within a range of
 * rounds. Each moves a component by at most the last share of its size. */
#define SETTLED_MODE 0.02
#define LEAST_ROUNDS 8
#define MOST_ROUNDS 30
#define MODE_STRIDE 0.5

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

/* Newton's steps with the parameters held are inverse iteration. They turn a nudge into the mode
 * whose eigenvalue is nearest the one guessed. */
static tbvp_status find_mode(tbvp_solver *solver, const double *size) {
    tbvp_newton *newton = &solver->newton;
    tbvp_iterate *iterate = &solver->iterate;
    double last = INFINITY;
    for (int round = 1; round <= MOST_ROUNDS; round++) {
        const tbvp_status status = tbvp_newton_direction(newton, false);
        if (status != TBVP_OK)
            return status < 0 ? status : TBVP_OK;
        double *p_step = newton->step + tbvp_step_size(iterate) - iterate->np, most = MODE_STRIDE;
        double offset = 0;
        for (int c = 0; c < iterate->np; c++) {
            offset += fabs(p_step[c]) * newton->scheme.scaling.p_scale[c] / size[iterate->n + c];
            p_step[c] = 0;
        }
        if (round > LEAST_ROUNDS && fabs(offset - last) <= SETTLED_MODE * offset)
            break;
        last = offset;
        tbvp_step_mean(&newton->scheme.scaling, newton->step, newton->reach);
        for (int k = 0; k < iterate->n; k++)
            most = larger(most, newton->reach[k] / size[k]);
        if (!isfinite(most))
            break;
        tbvp_step_take(&newton->scheme.scaling, newton->step, MODE_STRIDE / most, false);
    }
    return TBVP_OK;
}

tbvp_status tbvp_guess_nudge(tbvp_solver *solver) {
    tbvp_iterate *iterate = &solver->iterate;
    const tbvp_curve *curve = &iterate->curve;
    const size_t n = iterate->n;
    double *size = NULL;
    if (!TBVP_RESERVE(&solver->pool, size, n + iterate->np))
        return TBVP_NO_MEMORY;
    const bool adaptive = solver->settings->refinement == TBVP_MESH_ADAPTIVE;
    TBVP_TRY(tbvp_guess_spread(solver, adaptive ? NUDGE_INTERVALS : 1,
                               adaptive ? NUDGE_STAGES : solver->stages));
    TBVP_TRY(tbvp_iterate_linearize(iterate, false));
    tbvp_natural_sizes(iterate, false, size);
    for (size_t at = 0; at < tbvp_curve_points(curve) * n; at++) {
        const size_t k = at % n;
        const double along = (curve->x[at / n] - curve->x[0]) / tbvp_curve_length(curve);
        const double turns = 2 * tbvp_irregular(k) + tbvp_irregular(n + k) * along;
        curve->y[at] += NUDGE * size[k] * sin(HALF_TURN * turns);
    }
    return iterate->np > 0 ? find_mode(solver, size) : TBVP_OK;
}
