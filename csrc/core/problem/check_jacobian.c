#include "problem/check_jacobian.h"

#include "base/common.h"

#define MOST_POINTS 48
/* A predicted change this many times the true one is wrong, beyond any kink or curvature. */
#define OVERSTATED 8
/* A change below this share of the value may have been lost in rounding. */
#define LOST_SHARE 1e-12

static double displacement(const tbvp_iterate *iterate, size_t unknown, double value) {
    return TBVP_DIFFERENCE_STEP * larger(fabs(value), iterate->least_size[unknown]);
}

typedef struct {
    double change, terms; /* the sum, and the sum of sizes */
} prediction;

static void add_terms(prediction *sum, const double *row, const double *from, const double *to,
                      size_t count) {
    for (size_t k = 0; k < count; k++) {
        sum->change += row[k] * (to[k] - from[k]);
        sum->terms += fabs(row[k] * (to[k] - from[k]));
    }
}

static bool overstates(prediction sum, double before, double after) {
    return fabs(sum.change) > OVERSTATED * fabs(after - before) + LOST_SHARE * fabs(before) &&
           OVERSTATED * fabs(sum.change) > sum.terms;
}

static tbvp_status check_fun(tbvp_iterate *iterate, bool *sound) {
    const tbvp_curve *curve = &iterate->curve;
    const size_t n = iterate->n, np = iterate->np, all = tbvp_curve_points(curve);
    const size_t count = all < MOST_POINTS ? all : MOST_POINTS, values = count * n;
    double *x = NULL;
    if (!TBVP_RESERVE(iterate->pool, x, 2 * count + values * (4 + n + np) + np))
        return TBVP_NO_MEMORY;
    double *x_low = x + count, *y = x_low + count, *moved = y + values, *f = moved + values;
    double *f_moved = f + values, *by_y = f_moved + values, *by_p = by_y + values * n;
    double *p_moved = by_p + values * np;
    for (size_t i = 0; i < count; i++) {
        const size_t point = i * (all - 1) / (count - 1);
        x[i] = curve->x[point];
        x_low[i] = curve->x_low[point];
        for (size_t k = 0; k < n; k++) {
            y[i * n + k] = curve->y[point * n + k];
            moved[i * n + k] =
                y[i * n + k] + tbvp_irregular(k) * displacement(iterate, k, y[i * n + k]);
        }
    }
    for (size_t c = 0; c < np; c++)
        p_moved[c] =
            iterate->p[c] + tbvp_irregular(n + c) * displacement(iterate, n + c, iterate->p[c]);
    const tbvp_points points = {count, x, x_low, y}, displaced = {count, x, x_low, moved};
    TBVP_TRY(tbvp_equations_evaluate(&iterate->equations, points, iterate->p, f));
    TBVP_TRY(tbvp_equations_evaluate(&iterate->equations, displaced, p_moved, f_moved));
    TBVP_TRY(tbvp_equations_given_jacobian(&iterate->equations, points, iterate->p, by_y, by_p));
    for (size_t row = 0; row < values; row++) {
        prediction sum = {0, 0};
        add_terms(&sum, by_y + row * n, y + row / n * n, moved + row / n * n, n);
        add_terms(&sum, by_p + row * np, iterate->p, p_moved, np);
        *sound &= !overstates(sum, f[row], f_moved[row]);
    }
    return TBVP_OK;
}

static tbvp_status check_bc(tbvp_iterate *iterate, bool *sound) {
    tbvp_conditions *conditions = &iterate->conditions;
    const tbvp_tangent_plane *plane = &conditions->latest;
    const int columns = conditions->columns;
    TBVP_TRY(tbvp_conditions_evaluate(conditions, &iterate->curve, iterate->p));
    TBVP_TRY(tbvp_conditions_linearize(conditions, iterate->least_size));
    for (int c = 0; c < columns; c++)
        conditions->z[c] +=
            tbvp_irregular(c) *
            displacement(iterate, tbvp_conditions_unknown(conditions, c), plane->z[c]);
    TBVP_TRY(tbvp_conditions_call(conditions, conditions->residual));
    for (int r = 0; r < conditions->rows; r++) {
        prediction sum = {0, 0};
        add_terms(&sum, plane->jacobian + (size_t)r * columns, plane->z, conditions->z, columns);
        *sound &= !overstates(sum, plane->residual[r], conditions->residual[r]);
    }
    return TBVP_OK;
}

tbvp_status tbvp_check_jacobians(tbvp_iterate *iterate, bool *sound) {
    const tbvp_problem *problem = iterate->equations.problem;
    const tbvp_trouble trouble = *iterate->equations.trouble;
    *sound = true;
    if (problem->fun_jac)
        TBVP_TRY(check_fun(iterate, sound));
    const tbvp_status status = problem->bc_jac ? check_bc(iterate, sound) : TBVP_OK;
    *iterate->equations.trouble = trouble;
    return status < 0 ? status : TBVP_OK;
}
