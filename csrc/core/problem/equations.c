#include "problem/equations.h"

#include "base/common.h"

/* A batch of this many numbers stays in cache with the temporaries of a NumPy callback... */
#define BATCH_VALUES 32768
/* ...but a callback that loops over many components needs this many points to pay for a call. */
#define BATCH_POINTS 2048

size_t tbvp_equations_batch(const tbvp_equations *equations) {
    const size_t points = BATCH_VALUES / (size_t)equations->problem->n;
    return points > BATCH_POINTS ? points : BATCH_POINTS;
}

/* Under a swap x is an unknown, which an iterate may carry past the ends. */
static tbvp_status keep_inside(tbvp_equations *equations, tbvp_points points) {
    if (!TBVP_RESERVE(equations->pool, equations->inside, points.count))
        return TBVP_NO_MEMORY;
    for (size_t i = 0; i < points.count; i++)
        equations->inside[i] = clamp(points.x[i], equations->start, equations->end);
    return tbvp_poll(equations->pool->host);
}

static double distance_from_start(const tbvp_equations *equations, tbvp_points points, size_t i) {
    return (points.x[i] - equations->start) + points.x_low[i];
}

static double row_times(int n, const double *matrix, int row, const double *vector, size_t stride) {
    double sum = 0;
    for (int k = 0; k < n; k++)
        sum += matrix[(size_t)row * n + k] * vector[k * stride];
    return sum;
}

/* What fun and its derivatives share: values[count][n][width] get the row scales, and at the
 * singular point become their limit. */
static tbvp_status scale_rows(tbvp_equations *equations, tbvp_points points, int width,
                              double *values) {
    const int n = equations->problem->n;
    for (size_t i = 0; equations->on_path && i < points.count; i++)
        for (int a = 0; a < n; a++)
            for (int c = 0; c < width; c++)
                values[(i * n + a) * width + c] *= equations->row_scale[a];
    if (!equations->problem->singular)
        return TBVP_OK;
    if (!TBVP_RESERVE(equations->pool, equations->column, (size_t)n))
        return TBVP_NO_MEMORY;
    for (size_t i = 0; i < points.count; i++) {
        for (int c = 0; c < width && distance_from_start(equations, points, i) == 0; c++) {
            double *column = values + i * n * width + c;
            for (int a = 0; a < n; a++)
                equations->column[a] =
                    row_times(n, equations->problem->singular_limit, a, column, width);
            for (int a = 0; a < n; a++)
                column[(size_t)a * width] = equations->column[a];
        }
    }
    return TBVP_OK;
}

static double singular_term(const tbvp_equations *equations, tbvp_points points, size_t i,
                            int row) {
    const int n = equations->problem->n;
    const double distance = distance_from_start(equations, points, i);
    if (distance == 0)
        return 0;
    return row_times(n, equations->problem->singular, row, points.y + i * n, 1) / distance;
}

tbvp_status tbvp_equations_evaluate(tbvp_equations *equations, tbvp_points points, const double *p,
                                    double *f) {
    const tbvp_problem *problem = equations->problem;
    const size_t most = tbvp_equations_batch(equations), n = problem->n;
    for (size_t first = 0; first < points.count; first += most) {
        const tbvp_points batch = tbvp_points_slice(points, problem->n, first, most);
        TBVP_TRY(keep_inside(equations, batch));
        equations->work->fun_calls++;
        equations->work->fun_points += batch.count;
        if (problem->fun(problem->context, batch.count, equations->inside, batch.y, p,
                         f + first * n))
            return TBVP_ABORTED;
        TBVP_TRY(scale_rows(equations, batch, 1, f + first * n));
    }
    for (size_t i = 0; problem->singular && i < points.count; i++)
        for (int a = 0; a < problem->n; a++)
            f[i * n + a] += singular_term(equations, points, i, a);
    return TBVP_OK;
}

tbvp_status tbvp_equations_given_jacobian(tbvp_equations *equations, tbvp_points points,
                                          const double *p, double *by_y, double *by_p) {
    const tbvp_problem *problem = equations->problem;
    const size_t n = problem->n, most = tbvp_equations_batch(equations) / n + 1;
    for (size_t first = 0; first < points.count; first += most) {
        const tbvp_points batch = tbvp_points_slice(points, problem->n, first, most);
        TBVP_TRY(keep_inside(equations, batch));
        if (problem->fun_jac(problem->context, batch.count, equations->inside, batch.y, p,
                             by_y + first * n * n, by_p + first * n * problem->np))
            return TBVP_ABORTED;
    }
    TBVP_TRY(scale_rows(equations, points, problem->n, by_y));
    TBVP_TRY(scale_rows(equations, points, problem->np, by_p));
    for (size_t i = 0; problem->singular && i < points.count; i++) {
        const double distance = distance_from_start(equations, points, i);
        for (size_t entry = 0; entry < n * n && distance != 0; entry++)
            by_y[i * n * n + entry] += problem->singular[entry] / distance;
    }
    return TBVP_OK;
}

tbvp_status tbvp_equations_check(tbvp_equations *equations, tbvp_points points,
                                 const double *values, int width) {
    const size_t each = (size_t)equations->problem->n * width;
    const size_t bad = first_not_finite(values, points.count * each);
    if (bad == points.count * each)
        return TBVP_OK;
    *equations->trouble = (tbvp_trouble){points.x[bad / each], (int)(bad % each) / width, false};
    return TBVP_NOT_FINITE;
}

void tbvp_equations_rescale(const tbvp_equations *equations, tbvp_points points,
                            const double *change, double *f) {
    const int n = equations->problem->n;
    for (size_t i = 0; i < points.count; i++) {
        for (int a = 0; a < n; a++) {
            const double fixed =
                equations->problem->singular ? singular_term(equations, points, i, a) : 0;
            f[i * n + a] += change[a] * (f[i * n + a] - fixed);
        }
    }
}
