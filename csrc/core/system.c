#include "system.h"

#include "common.h"

/* A batch of this many numbers stays in cache with the temporaries of a NumPy callback... */
#define BATCH_VALUES 32768
/* ...but a callback that loops over many components needs this many points to pay for a call. */
#define BATCH_POINTS 2048

size_t tbvp_system_batch(const tbvp_system *system) {
    const size_t points = BATCH_VALUES / (size_t)system->problem->n;
    return points > BATCH_POINTS ? points : BATCH_POINTS;
}

/* Under a swap x is an unknown, which an iterate may carry past the ends. */
static tbvp_status keep_inside(tbvp_system *system, tbvp_points points) {
    if (!TBVP_RESERVE(system->pool, system->inside, points.count))
        return TBVP_NO_MEMORY;
    for (size_t i = 0; i < points.count; i++)
        system->inside[i] = clamp(points.x[i], system->start, system->end);
    return tbvp_poll(system->pool->host);
}

static double distance_from_start(const tbvp_system *system, tbvp_points points, size_t i) {
    return (points.x[i] - system->start) + points.x_low[i];
}

static double row_times(int n, const double *matrix, int row, const double *vector, size_t stride) {
    double sum = 0;
    for (int k = 0; k < n; k++)
        sum += matrix[(size_t)row * n + k] * vector[k * stride];
    return sum;
}

/* What fun and its derivatives share: values[count][n][width] get the row scales, and at the
 * singular point become their limit. */
static tbvp_status scale_rows(tbvp_system *system, tbvp_points points, int width, double *values) {
    const int n = system->problem->n;
    for (size_t i = 0; system->row_scale && i < points.count; i++)
        for (int a = 0; a < n; a++)
            for (int c = 0; c < width; c++)
                values[(i * n + a) * width + c] *= system->row_scale[a];
    if (!system->problem->singular)
        return TBVP_OK;
    if (!TBVP_RESERVE(system->pool, system->column, (size_t)n))
        return TBVP_NO_MEMORY;
    for (size_t i = 0; i < points.count; i++) {
        for (int c = 0; c < width && distance_from_start(system, points, i) == 0; c++) {
            double *column = values + i * n * width + c;
            for (int a = 0; a < n; a++)
                system->column[a] = row_times(n, system->problem->singular_limit, a, column, width);
            for (int a = 0; a < n; a++)
                column[(size_t)a * width] = system->column[a];
        }
    }
    return TBVP_OK;
}

static double singular_term(const tbvp_system *system, tbvp_points points, size_t i, int row) {
    const int n = system->problem->n;
    const double distance = distance_from_start(system, points, i);
    if (distance == 0)
        return 0;
    return row_times(n, system->problem->singular, row, points.y + i * n, 1) / distance;
}

tbvp_status tbvp_system_evaluate(tbvp_system *system, tbvp_points points, const double *p,
                                 double *f) {
    const tbvp_problem *problem = system->problem;
    const size_t most = tbvp_system_batch(system), n = problem->n;
    for (size_t first = 0; first < points.count; first += most) {
        const tbvp_points batch = tbvp_points_slice(points, problem->n, first, most);
        TBVP_TRY(keep_inside(system, batch));
        system->work->fun_calls++;
        system->work->fun_points += batch.count;
        if (problem->fun(problem->context, batch.count, system->inside, batch.y, p, f + first * n))
            return TBVP_ABORTED;
        TBVP_TRY(scale_rows(system, batch, 1, f + first * n));
    }
    for (size_t i = 0; problem->singular && i < points.count; i++)
        for (int a = 0; a < problem->n; a++)
            f[i * n + a] += singular_term(system, points, i, a);
    return TBVP_OK;
}

tbvp_status tbvp_system_given_jacobian(tbvp_system *system, tbvp_points points, const double *p,
                                       double *by_y, double *by_p) {
    const tbvp_problem *problem = system->problem;
    const size_t n = problem->n, most = tbvp_system_batch(system) / n + 1;
    for (size_t first = 0; first < points.count; first += most) {
        const tbvp_points batch = tbvp_points_slice(points, problem->n, first, most);
        TBVP_TRY(keep_inside(system, batch));
        if (problem->fun_jac(problem->context, batch.count, system->inside, batch.y, p,
                             by_y + first * n * n, by_p + first * n * problem->np))
            return TBVP_ABORTED;
    }
    TBVP_TRY(scale_rows(system, points, problem->n, by_y));
    TBVP_TRY(scale_rows(system, points, problem->np, by_p));
    for (size_t i = 0; problem->singular && i < points.count; i++) {
        const double distance = distance_from_start(system, points, i);
        for (size_t entry = 0; entry < n * n && distance != 0; entry++)
            by_y[i * n * n + entry] += problem->singular[entry] / distance;
    }
    return TBVP_OK;
}

tbvp_status tbvp_system_check(tbvp_system *system, tbvp_points points, const double *values,
                              int width) {
    const size_t each = (size_t)system->problem->n * width;
    const size_t bad = first_not_finite(values, points.count * each);
    if (bad == points.count * each)
        return TBVP_OK;
    *system->trouble = (tbvp_trouble){points.x[bad / each], (int)(bad % each) / width, false};
    return TBVP_NOT_FINITE;
}

void tbvp_system_rescale(const tbvp_system *system, tbvp_points points, const double *change,
                         double *f) {
    const int n = system->problem->n;
    for (size_t i = 0; i < points.count; i++) {
        for (int a = 0; a < n; a++) {
            const double fixed =
                system->problem->singular ? singular_term(system, points, i, a) : 0;
            f[i * n + a] += change[a] * (f[i * n + a] - fixed);
        }
    }
}
