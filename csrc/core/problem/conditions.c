#include "problem/conditions.h"

#include "base/common.h"
#include "equations/jacobian.h"
#include "equations/regions.h"
#include "problem/joint_differences.h"

/* A difference this small beside its residual has lost all but a few digits... */
#define LOST_SHARE 1e-11
/* ...and is taken again with a longer step, enough times to cross the range of doubles. */
#define STEP_GROWTH 1e5
#define MAX_GROWTHS 60
/* A Jacobian that predicts a change this well still holds. */
#define ALIKE 1e-6
/* The rounding error of a condition, in units of the last place of its terms. */
#define ROUNDING (32 * DBL_EPSILON)

static void reserve_plane(tbvp_conditions *conditions, tbvp_tangent_plane *plane) {
    tbvp_pool *pool = conditions->equations->pool;
    TBVP_RESERVE(pool, plane->z, (size_t)conditions->columns);
    TBVP_RESERVE(pool, plane->residual, (size_t)conditions->rows);
    TBVP_RESERVE(pool, plane->jacobian, (size_t)conditions->rows * conditions->columns);
}

tbvp_status tbvp_conditions_init(tbvp_conditions *conditions, tbvp_equations *equations) {
    const tbvp_problem *problem = equations->problem;
    const int ends = problem->n * (int)(problem->joints + 1);
    const int rows = ends + problem->np, columns = ends + rows;
    *conditions =
        (tbvp_conditions){.equations = equations, .rows = rows, .columns = columns, .share = 1};
    TBVP_RESERVE(equations->pool, conditions->z, (size_t)columns);
    TBVP_RESERVE(equations->pool, conditions->residual, (size_t)rows);
    TBVP_RESERVE(equations->pool, conditions->scratch, (size_t)rows * (columns + 2));
    TBVP_RESERVE(equations->pool, conditions->memory, (size_t)columns + rows);
    reserve_plane(conditions, &conditions->latest);
    reserve_plane(conditions, &conditions->origin);
    TBVP_TRY(tbvp_pool_status(equations->pool));
    memset(conditions->latest.jacobian, 0, (size_t)rows * columns * sizeof(double));
    return TBVP_OK;
}

static tbvp_status check(const tbvp_conditions *conditions, const double *values, size_t width) {
    const size_t bad = first_not_finite(values, conditions->rows * width);
    if (bad == conditions->rows * width)
        return TBVP_OK;
    *conditions->equations->trouble = (tbvp_trouble){NAN, (int)(bad / width), true};
    return TBVP_NOT_FINITE;
}

tbvp_status tbvp_conditions_evaluate(tbvp_conditions *conditions, const tbvp_curve *curve,
                                     const double *p) {
    const tbvp_problem *problem = conditions->equations->problem;
    const size_t n = curve->n, regions = problem->joints + 1, each = (curve->stages - 1) * n;
    for (size_t region = 0; region < regions; region++) {
        const tbvp_range range = tbvp_region_range(problem, curve, region);
        copy_doubles(conditions->z + region * n, curve->y + range.first * each, n);
        copy_doubles(conditions->z + (regions + region) * n, curve->y + range.end * each, n);
    }
    copy_doubles(conditions->z + 2 * regions * n, p, problem->np);
    double *z = conditions->memory, *residual = z + conditions->columns;
    if (!conditions->remembers ||
        memcmp((void *)z, (void *)conditions->z, conditions->columns * sizeof *z) != 0) {
        conditions->remembers = false;
        TBVP_TRY(tbvp_conditions_call(conditions, residual));
        copy_doubles(z, conditions->z, conditions->columns);
        conditions->remembers = true;
    }
    copy_doubles(conditions->residual, residual, conditions->rows);
    return check(conditions, conditions->residual, 1);
}

static tbvp_status given_jacobian(tbvp_conditions *conditions) {
    const tbvp_problem *problem = conditions->equations->problem;
    const size_t np = problem->np, rows = conditions->rows, n = rows - np;
    double *by_a = conditions->scratch, *by_b = by_a + rows * n, *by_p = by_b + rows * n;
    const double *z = conditions->z;
    if (problem->bc_jac(problem->context, z, z + n, z + 2 * n, by_a, by_b, by_p))
        return TBVP_ABORTED;
    for (size_t r = 0; r < rows; r++) {
        double *row = conditions->latest.jacobian + r * conditions->columns;
        copy_doubles(row, by_a + r * n, n);
        copy_doubles(row + n, by_b + r * n, n);
        copy_doubles(row + 2 * n, by_p + r * np, np);
    }
    return TBVP_OK;
}

static double size_of(const tbvp_conditions *conditions, const double *least_size, int column) {
    return larger(fabs(conditions->z[column]),
                  least_size[tbvp_conditions_unknown(conditions, column)]);
}

/* Steps z[column] forwards, or backwards if that leaves bc's domain. `step` returns as taken. */
static tbvp_status displaced_residual(tbvp_conditions *conditions, int column, double *step,
                                      double *residual) {
    const double held = conditions->z[column], length = *step;
    for (int direction = 1; direction >= -1; direction -= 2) {
        conditions->z[column] = held + direction * length;
        *step = conditions->z[column] - held;
        const tbvp_status status = tbvp_conditions_call(conditions, residual);
        conditions->z[column] = held;
        TBVP_TRY(status);
        if (first_not_finite(residual, conditions->rows) == (size_t)conditions->rows)
            break;
    }
    return TBVP_OK;
}

/* Differences the rows whose largest change so far, seen[rows], is lost in their residual. */
static tbvp_status difference_lost_rows(tbvp_conditions *conditions, const double *least_size,
                                        double growth, double *seen, double *jacobian) {
    double *displaced = seen + conditions->rows;
    bool joints_done = false;
    if (growth == 1)
        TBVP_TRY(tbvp_difference_joints(conditions, least_size, seen, jacobian, &joints_done));
    for (int c = 0; c < conditions->columns; c++) {
        if (joints_done && tbvp_is_joint_column(conditions, c))
            continue;
        double step = growth * TBVP_DIFFERENCE_STEP * size_of(conditions, least_size, c);
        TBVP_TRY(displaced_residual(conditions, c, &step, displaced));
        for (int r = 0; r < conditions->rows; r++) {
            const double change = displaced[r] - conditions->residual[r];
            if (seen[r] < 0 || (growth > 1 && !isfinite(change)))
                continue;
            jacobian[(size_t)r * conditions->columns + c] = change / step;
            seen[r] = larger(fabs(change), seen[r]);
        }
    }
    return TBVP_OK;
}

static tbvp_status difference(tbvp_conditions *conditions, const double *least_size) {
    const size_t entries = (size_t)conditions->rows * conditions->columns;
    double *jacobian = conditions->scratch, *seen = jacobian + entries; /* negative once done */
    memset(seen, 0, conditions->rows * sizeof *seen);
    double growth = 1;
    bool lost = true;
    for (int attempt = 0; lost && attempt < MAX_GROWTHS; attempt++) {
        TBVP_TRY(difference_lost_rows(conditions, least_size, growth, seen, jacobian));
        growth *= STEP_GROWTH;
        lost = false;
        for (int r = 0; r < conditions->rows; r++) {
            if (seen[r] >= LOST_SHARE * fabs(conditions->residual[r]))
                seen[r] = -1;
            lost |= seen[r] >= 0;
        }
    }
    conditions->known = TBVP_DIFFERENCED;
    copy_doubles(conditions->latest.jacobian, jacobian, entries);
    return TBVP_OK;
}

/* The change in a condition that a plane predicts for the present z; `size` adds up its terms. */
static double predicted_change(const tbvp_conditions *conditions, const tbvp_tangent_plane *plane,
                               int row, double *size) {
    double change = 0;
    for (int c = 0; c < conditions->columns; c++) {
        const double term = plane->jacobian[(size_t)row * conditions->columns + c] *
                            (conditions->z[c] - plane->z[c]);
        change += term;
        *size += fabs(term);
    }
    return change;
}

static double rounding(const tbvp_conditions *conditions, int row) {
    double size = 0;
    for (int c = 0; c < conditions->columns; c++)
        size += fabs(conditions->latest.jacobian[(size_t)row * conditions->columns + c] *
                     conditions->z[c]);
    return ROUNDING * size;
}

/* Whether the latest plane predicts `residual` at the present z. */
static bool predicts(const tbvp_conditions *conditions, const double *residual) {
    for (int r = 0; r < conditions->rows; r++) {
        double size = 0;
        const double change = predicted_change(conditions, &conditions->latest, r, &size);
        const double miss = residual[r] - conditions->latest.residual[r] - change;
        if (!(fabs(miss) <= ALIKE * size + rounding(conditions, r)))
            return false;
    }
    return true;
}

static void set_base(const tbvp_conditions *conditions, tbvp_tangent_plane *plane) {
    copy_doubles(plane->z, conditions->z, conditions->columns);
    copy_doubles(plane->residual, conditions->residual, conditions->rows);
}

/* A step may leave some unknowns alone, and so hide a change in their derivatives. */
static tbvp_status try_moving_all(tbvp_conditions *conditions, const double *least_size) {
    set_base(conditions, &conditions->latest);
    for (int c = 0; c < conditions->columns; c++)
        conditions->z[c] +=
            TBVP_DIFFERENCE_STEP * tbvp_irregular((size_t)c) * size_of(conditions, least_size, c);
    const tbvp_status status = tbvp_conditions_call(conditions, conditions->scratch);
    conditions->known =
        status == TBVP_OK && predicts(conditions, conditions->scratch) ? TBVP_LINEAR : TBVP_UNKNOWN;
    copy_doubles(conditions->z, conditions->latest.z, conditions->columns);
    return status;
}

/* Most conditions are linear, and each difference costs a Python call. */
static tbvp_status update_differences(tbvp_conditions *conditions, const double *least_size) {
    if (conditions->known != TBVP_UNKNOWN && !predicts(conditions, conditions->residual))
        conditions->known = TBVP_UNKNOWN;
    if (conditions->known == TBVP_DIFFERENCED)
        TBVP_TRY(try_moving_all(conditions, least_size));
    return conditions->known == TBVP_LINEAR ? TBVP_OK : difference(conditions, least_size);
}

tbvp_status tbvp_conditions_linearize(tbvp_conditions *conditions, const double *least_size) {
    TBVP_TRY(conditions->equations->problem->bc_jac ? given_jacobian(conditions)
                                                    : update_differences(conditions, least_size));
    set_base(conditions, &conditions->latest);
    return check(conditions, conditions->latest.jacobian, conditions->columns);
}

void tbvp_conditions_set_origin(tbvp_conditions *conditions) {
    set_base(conditions, &conditions->origin);
    copy_doubles(conditions->origin.jacobian, conditions->latest.jacobian,
                 (size_t)conditions->rows * conditions->columns);
}

double tbvp_conditions_residual(const tbvp_conditions *conditions, int row) {
    if (conditions->share == 1)
        return conditions->residual[row];
    double size = 0;
    return conditions->share * conditions->residual[row] +
           (1 - conditions->share) * predicted_change(conditions, &conditions->origin, row, &size);
}

double tbvp_conditions_derivative(const tbvp_conditions *conditions, int row, int column) {
    const size_t entry = (size_t)row * conditions->columns + column;
    if (conditions->share == 1)
        return conditions->latest.jacobian[entry];
    return conditions->share * conditions->latest.jacobian[entry] +
           (1 - conditions->share) * conditions->origin.jacobian[entry];
}

double tbvp_conditions_largest(const tbvp_conditions *conditions) {
    double largest = 0;
    for (int r = 0; r < conditions->rows; r++)
        if (!(fabs(conditions->residual[r]) <= largest) && !isnan(largest))
            largest = fabs(conditions->residual[r]);
    return largest;
}

int tbvp_conditions_unmet(const tbvp_conditions *conditions, double bc_tol) {
    for (int r = 0; r < conditions->rows; r++)
        if (!(fabs(conditions->residual[r]) <= larger(rounding(conditions, r), bc_tol)))
            return r;
    return -1;
}
