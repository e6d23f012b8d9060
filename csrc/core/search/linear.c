#include "search/linear.h"

#include <stdlib.h>

#include "base/common.h"
#include "equations/regions.h"
#include "error/stiffness.h"

/* The step stays within this share of the values that fun has seen, in case it raises beyond them.
 * The share of its effect that may be unforeseen is far more than a difference quotient's error. */
#define PROBE 1e-3
#define UNFORESEEN 1e-6
/* A mode turns where its rate falls to this share of that nearby. */
#define SLOWING 0.3
/* A round puts this many nodes on each side of a turning point, each this much closer to it. */
#define NODES_A_SIDE 6
#define GRADING 2
#define MAX_ROUNDS 8
/* An interval follows a mode that grows by this many e-folds for each of its stages. */
#define RESOLVED_STIFFNESS 0.5

static bool foreseen(double before, double after, double change, double terms) {
    return fabs(after - before - change) <= UNFORESEEN * (terms + fabs(before) / 10);
}

/* f[points][n] is that at the origin. */
static bool equations_follow(const tbvp_iterate *iterate, const tbvp_origin *origin,
                             const double *f) {
    const size_t n = iterate->n, np = iterate->np;
    for (size_t row = 0; row < tbvp_curve_points(&iterate->curve) * n; row++) {
        double change = 0, terms = 0;
        for (size_t k = 0, at = row - row % n; k < n + np; k++, at++) {
            const double term =
                k < n ? iterate->jacobian.by_y[row * n + k] * (iterate->curve.y[at] - origin->y[at])
                      : iterate->jacobian.by_p[row * np + k - n] *
                            (iterate->p[k - n] - origin->p[k - n]);
            change += term;
            terms += fabs(term);
        }
        if (!foreseen(f[row], iterate->f[row], change, terms))
            return false;
    }
    return true;
}

static bool conditions_follow(const tbvp_conditions *conditions) {
    const tbvp_tangent_plane *plane = &conditions->latest;
    for (int r = 0; r < conditions->rows; r++) {
        double change = 0, terms = 0;
        for (int c = 0; c < conditions->columns; c++) {
            const double term =
                tbvp_conditions_derivative(conditions, r, c) * (conditions->z[c] - plane->z[c]);
            change += term;
            terms += fabs(term);
        }
        if (!foreseen(plane->residual[r], conditions->residual[r], change, terms))
            return false;
    }
    return true;
}

tbvp_status tbvp_is_linear(tbvp_solver *solver, bool with_step, bool *linear) {
    tbvp_iterate *iterate = &solver->iterate;
    tbvp_origin *origin = &solver->newton.origin;
    const size_t n = iterate->n, values = tbvp_curve_points(&iterate->curve) * n;
    double *f = NULL;
    TBVP_RESERVE(&solver->pool, f, values);
    TBVP_TRY(tbvp_origin_save(origin, iterate));
    TBVP_TRY(tbvp_iterate_linearize(iterate, false));
    copy_doubles(f, iterate->f, values);
    for (size_t at = 0; at < values; at++) {
        const double opposite = origin->y[values - n - at + 2 * (at % n)];
        iterate->curve.y[at] += (tbvp_irregular(at) - 1) * (opposite - origin->y[at]) +
                                PROBE * tbvp_irregular(at) * iterate->typical[at % n];
    }
    for (int c = 0; c < iterate->np; c++)
        iterate->p[c] += PROBE * larger(fabs(iterate->p[c]), iterate->typical[n + c]);
    if (with_step)
        tbvp_step_take(&solver->newton.scheme.scaling, solver->newton.step, 1, false);
    const tbvp_status status = tbvp_iterate_evaluate(iterate);
    *linear = status == TBVP_OK && equations_follow(iterate, origin, f) &&
              conditions_follow(&iterate->conditions);
    tbvp_origin_restore(origin, iterate);
    tbvp_pool_release(&solver->pool, f);
    return status < 0 ? status : TBVP_OK;
}

static double trace(const tbvp_iterate *iterate, size_t point) {
    const size_t n = iterate->n;
    double sum = 0;
    for (size_t k = 0; k < n; k++)
        sum += iterate->jacobian.by_y[(point * n + k) * n + k];
    return sum;
}

/* The fraction of a stiff interval at which its fast mode turns, or -1. Where the mode changes from
 * growing to decaying, so does the sign of the trace. */
static double turning_point(tbvp_solver *solver, size_t interval) {
    const tbvp_iterate *iterate = &solver->iterate;
    const tbvp_piece piece = tbvp_curve_piece(&iterate->curve, interval);
    const double *c = iterate->lobatto.c;
    double least = INFINITY, most = 0, slowest = -1;
    if (tbvp_iterate_tableau(iterate, interval) != &iterate->lobatto ||
        tbvp_in_joint(iterate->equations.problem, &iterate->curve, interval))
        return -1;
    for (int j = 0; j < piece.stages; j++) {
        const double stiffness = tbvp_stiffness(iterate, &piece, j, solver->local.scratch);
        slowest = stiffness < least ? c[j] : slowest;
        least = smaller(stiffness, least);
        most = larger(stiffness, most);
    }
    if (!(most > RESOLVED_STIFFNESS * piece.stages))
        return -1;
    for (int j = 1; j < piece.stages; j++) {
        const double left = trace(iterate, piece.first + j - 1),
                     right = trace(iterate, piece.first + j);
        if ((left < 0) != (right < 0) && fabs(left - right) * piece.h > SLOWING * least)
            return c[j - 1] + (c[j] - c[j - 1]) * left / (left - right);
    }
    return least < SLOWING * most ? slowest : -1;
}

/* Keeps the nodes, and adds those of one round. */
static size_t place_round(tbvp_solver *solver, tbvp_place *places) {
    const size_t intervals = solver->iterate.curve.intervals;
    size_t count = 0;
    for (size_t i = 0; i < intervals; i++) {
        places[count++] = (tbvp_place){i, 0};
        const double centre = turning_point(solver, i);
        for (int j = -NODES_A_SIDE; j <= NODES_A_SIDE && centre >= 0; j++) {
            const double offset = j == 0 ? 0 : copysign(pow(GRADING, abs(j) - NODES_A_SIDE - 1), j);
            const double fraction = centre + offset, margin = pow(GRADING, -NODES_A_SIDE - 1);
            if (j != 0 && fraction > margin && fraction < 1 - margin)
                places[count++] = (tbvp_place){i, fraction};
        }
    }
    places[count] = (tbvp_place){intervals - 1, 1};
    return count;
}

tbvp_status tbvp_grade_turning_points(tbvp_solver *solver) {
    tbvp_iterate *iterate = &solver->iterate;
    TBVP_RESERVE(&solver->pool, solver->local.scratch, tbvp_stiffness_scratch(iterate));
    for (int round = 0; round < MAX_ROUNDS; round++) {
        const size_t before = iterate->curve.intervals;
        TBVP_RESERVE(&solver->pool, solver->mesh.places, before * (2 * NODES_A_SIDE + 1) + 1);
        TBVP_TRY(tbvp_iterate_linearize(iterate, false));
        const size_t after = place_round(solver, solver->mesh.places);
        if (after == before || after >= solver->settings->max_nodes)
            break;
        TBVP_TRY(tbvp_solver_resample(solver, solver->mesh.places, after, iterate->curve.stages));
    }
    return TBVP_OK;
}
