#include "equations/equations.h"

#include "base/common.h"

/* A batch of this many numbers stays in cache with the temporaries of a NumPy callback... */
#define BATCH_VALUES 32768
/* ...but a callback that loops over many components needs this many points to pay for a call. */
#define BATCH_POINTS 2048

size_t tbvp_equations_batch(const tbvp_equations *equations) {
    if (equations->needs_rising_x)
        return SIZE_MAX / 2;
    const size_t points = BATCH_VALUES / (size_t)equations->problem->n;
    return points > BATCH_POINTS ? points : BATCH_POINTS;
}

/* Under a swap x is an unknown, which an iterate may carry past the ends. */
static tbvp_status keep_inside(tbvp_equations *equations, tbvp_points points) {
    if (!TBVP_RESERVE(equations->pool, equations->inside, points.count))
        return TBVP_NO_MEMORY;
    double low = equations->start, high = equations->end;
    if (equations->open[0])
        low = larger(nextafter(low, high), low + TBVP_TINY);
    if (equations->open[1])
        high = smaller(nextafter(high, low), high - TBVP_TINY);
    for (size_t i = 0; i < points.count; i++)
        equations->inside[i] = clamp(points.x[i], low, high);
    return tbvp_poll(equations->pool->host);
}

static double distance_from_start(const tbvp_equations *equations, tbvp_points points, size_t i) {
    return (points.x[i] - equations->start) + points.x_low[i];
}

static bool at_open_end(const tbvp_equations *equations, tbvp_points points, size_t i) {
    return points.x_low[i] == 0 && ((equations->open[0] && points.x[i] == equations->start) ||
                                    (equations->open[1] && points.x[i] == equations->end));
}

/* What fun and its derivatives share: values[count][n][width] get the row scales, and vanish at an
 * open end. */
static void scale_rows(const tbvp_equations *equations, tbvp_points points, int width,
                       double *values) {
    const size_t n = equations->problem->n;
    for (size_t i = 0; equations->on_path && i < points.count; i++)
        for (size_t a = 0; a < n; a++)
            for (int c = 0; c < width; c++)
                values[(i * n + a) * width + c] *= equations->row_scale[a];
    for (size_t i = 0; (equations->open[0] || equations->open[1]) && i < points.count; i++)
        if (at_open_end(equations, points, i))
            memset(values + i * n * width, 0, n * width * sizeof *values);
}

static double singular_term(const tbvp_equations *equations, tbvp_points points, size_t i,
                            int row) {
    const size_t n = equations->problem->n;
    if (at_open_end(equations, points, i))
        return 0;
    double sum = 0;
    for (size_t k = 0; k < n; k++)
        sum += equations->problem->singular[row * n + k] * points.y[i * n + k];
    return sum / distance_from_start(equations, points, i);
}

static tbvp_status evaluate_sharp(tbvp_equations *equations, tbvp_points points, const double *p,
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
        scale_rows(equations, batch, 1, f + first * n);
    }
    for (size_t i = 0; problem->singular && i < points.count; i++)
        for (int a = 0; a < problem->n; a++)
            f[i * n + a] += singular_term(equations, points, i, a);
    return TBVP_OK;
}

tbvp_status tbvp_equations_evaluate(tbvp_equations *equations, tbvp_points points, const double *p,
                                    double *f) {
    tbvp_blur *blur = equations->blur;
    if (!blur)
        return evaluate_sharp(equations, points, p, f);
    TBVP_TRY(tbvp_blur_begin(blur, equations->pool, points.count, points.y, f));
    points.y = blur->vertex;
    for (size_t corner = 0; corner <= blur->n; corner++) {
        TBVP_TRY(evaluate_sharp(equations, points, p, blur->f));
        tbvp_blur_add(blur, points.count, f);
    }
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
    scale_rows(equations, points, problem->n, by_y);
    scale_rows(equations, points, problem->np, by_p);
    for (size_t i = 0; problem->singular && i < points.count; i++) {
        const double distance = distance_from_start(equations, points, i);
        for (size_t entry = 0; entry < n * n && !at_open_end(equations, points, i); entry++)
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
