#include "equations/jacobian.h"

#include "base/common.h"
#include "curve/unfold.h"

/* fun may vary in x as fast as the mesh does, so the step is a small share of the spacing. */
#define X_STEP_SHARE 1e-5
#define X_STEP_ULPS 64

/* One batch of points to be differenced. */
typedef struct {
    tbvp_jacobian *jacobian;
    tbvp_equations *equations;
    tbvp_points all, points;
    size_t first;
    const double *p, *least_size;
    double *f;                    /* at `points` */
    const tbvp_curve *logarithms; /* the curve if it has any, and otherwise NULL */
} batch;

static double x_step(const batch *b, size_t i) {
    const double *x = b->all.x;
    const size_t point = b->first + i, other = point > 0 ? point - 1 : 1;
    const double step = larger(X_STEP_SHARE * fabs(x[point] - x[other]),
                               X_STEP_ULPS * DBL_EPSILON * fabs(x[point]));
    const bool right_half = x[point] - b->equations->start > b->equations->end - x[point];
    return right_half ? -larger(step, TBVP_TINY) : larger(step, TBVP_TINY);
}

/* Copies point i to the scratch position `to`. */
static inline void place(const batch *b, int n, size_t i, size_t to) {
    b->jacobian->x[to] = b->points.x[i];
    b->jacobian->x_low[to] = b->points.x_low[i];
    for (int k = 0; k < n; k++)
        b->jacobian->y[to * n + k] = b->points.y[i * n + k];
}

static inline void displace(const batch *b, int n, size_t i, size_t to, int coordinate,
                            double direction) {
    place(b, n, i, to);
    if (coordinate == 0) {
        b->jacobian->x[to] += x_step(b, i);
        return;
    }
    double *y = b->jacobian->y + to * n + coordinate - 1;
    const bool relative =
        b->logarithms && tbvp_point_is_logarithmic(b->logarithms, b->first + i, coordinate - 1);
    *y +=
        direction * tbvp_difference_step(*y, relative ? TBVP_TINY : b->least_size[coordinate - 1]);
}

/* The difference quotients of point i from its displaced copy at `from`. */
static inline void divide(const batch *b, int n, size_t i, size_t from, int coordinate) {
    const tbvp_jacobian *jacobian = b->jacobian;
    const size_t point = b->first + i, stride = coordinate == 0 ? 1 : n;
    const int k = coordinate - 1;
    const double per_step =
        1 / (coordinate == 0 ? jacobian->x[from] - b->points.x[i]
                             : jacobian->y[from * n + k] - b->points.y[i * n + k]);
    double *column =
        coordinate == 0 ? jacobian->by_x + point * n : jacobian->by_y + point * n * n + k;
    for (int a = 0; a < n; a++)
        column[a * stride] = (jacobian->f[from * n + a] - b->f[i * n + a]) * per_step;
}

static tbvp_status evaluate_scratch(const batch *b, size_t count) {
    const tbvp_points scratch = {count, b->jacobian->x, b->jacobian->x_low, b->jacobian->y};
    return tbvp_equations_evaluate(b->equations, scratch, b->p, b->jacobian->f);
}

/* The coordinates from `low` to `high` in one call. A point's copies lie side by side, so that
 * x stays in order. */
TBVP_SPECIALISED tbvp_status difference_stacked(const batch *b, int n, int low, int high,
                                                bool have_f) {
    size_t at = 0;
    for (size_t i = 0; i < b->points.count; i++) {
        if (!have_f)
            place(b, n, i, at++);
        for (int coordinate = low; coordinate <= high; coordinate++)
            displace(b, n, i, at++, coordinate, 1);
    }
    TBVP_TRY(evaluate_scratch(b, at));
    at = 0;
    for (size_t i = 0; i < b->points.count; i++) {
        for (int a = 0; a < n && !have_f; a++)
            b->f[i * n + a] = b->jacobian->f[at * n + a];
        at += !have_f;
        for (int coordinate = low; coordinate <= high; coordinate++)
            divide(b, n, i, at++, coordinate);
    }
    return TBVP_OK;
}

/* With constants for what is usual, which halves the work. */
static tbvp_status difference(const batch *b, int low, int high, bool have_f) {
    const int n = b->equations->problem->n;
    if (n == 2 && low == 1 && high == 2)
        return have_f ? difference_stacked(b, 2, 1, 2, true)
                      : difference_stacked(b, 2, 1, 2, false);
    return n == 2 ? difference_stacked(b, 2, low, high, have_f)
                  : difference_stacked(b, n, low, high, have_f);
}

/* A call for each component, at the batch's own x. As a way to `mend` only the quotients that are
 * not finite, that serves a fun which treats x[0] apart, and stepping backwards serves a point on
 * the edge of fun's domain. */
static tbvp_status difference_singly(const batch *b, double direction, bool mend) {
    const int n = b->equations->problem->n;
    for (int k = 0; k < n; k++) {
        for (size_t i = 0; i < b->points.count; i++)
            displace(b, n, i, i, k + 1, direction);
        TBVP_TRY(evaluate_scratch(b, b->points.count));
        for (size_t i = 0; i < b->points.count; i++) {
            bool finite = mend;
            for (int a = 0; a < n && finite; a++)
                finite &= isfinite(b->jacobian->by_y[((b->first + i) * n + a) * n + k]) != 0;
            if (!finite)
                divide(b, n, i, i, k + 1);
        }
    }
    return TBVP_OK;
}

static tbvp_status difference_parameters(const batch *b) {
    const size_t n = b->equations->problem->n, np = b->equations->problem->np;
    tbvp_jacobian *jacobian = b->jacobian;
    for (size_t c = 0; c < np; c++) {
        copy_doubles(jacobian->p, b->p, np);
        jacobian->p[c] += tbvp_difference_step(b->p[c], b->least_size[n + c]);
        TBVP_TRY(tbvp_equations_evaluate(b->equations, b->points, jacobian->p, jacobian->f));
        for (size_t row = 0; row < b->points.count * n; row++)
            jacobian->by_p[(b->first * n + row) * np + c] =
                (jacobian->f[row] - b->f[row]) / (jacobian->p[c] - b->p[c]);
    }
    return TBVP_OK;
}

/* At an exact eigenvalue the exact Jacobian can be singular, where a differenced one is not. Taking
 * it a hair's breadth away gives it the same harmless error. */
static tbvp_status given_jacobian(const batch *b, double *by_y, double *by_p) {
    for (int c = 0; c < b->equations->problem->np; c++)
        b->jacobian->p[c] = b->p[c] * (1 + TBVP_DIFFERENCE_STEP);
    return tbvp_equations_given_jacobian(b->equations, b->points, b->jacobian->p, by_y, by_p);
}

static tbvp_status update_batch(const batch *b, int low, int high, bool have_f) {
    const tbvp_problem *problem = b->equations->problem;
    const size_t n = problem->n;
    double *by_y = b->jacobian->by_y + b->first * n * n;
    double *by_p = b->jacobian->by_p + b->first * n * problem->np;
    const bool rising = b->equations->needs_rising_x;
    if (low <= high && !rising)
        TBVP_TRY(difference(b, low, high, have_f));
    else if (!have_f)
        TBVP_TRY(tbvp_equations_evaluate(b->equations, b->points, b->p, b->f));
    if (!have_f)
        TBVP_TRY(tbvp_equations_check(b->equations, b->points, b->f, 1));
    if (rising && !problem->fun_jac)
        TBVP_TRY(difference_singly(b, 1, false));
    /* An unusable slope in x only slows Newton down. */
    for (size_t row = b->first * n; low == 0 && row < (b->first + b->points.count) * n; row++)
        if (rising || !isfinite(b->jacobian->by_x[row]))
            b->jacobian->by_x[row] = 0;

    return problem->fun_jac ? given_jacobian(b, by_y, by_p) : difference_parameters(b);
}

static tbvp_status mend_batch(const batch *b) {
    const tbvp_problem *problem = b->equations->problem;
    const size_t n = problem->n;
    const double *by_y = b->jacobian->by_y + b->first * n * n;
    tbvp_status status = tbvp_equations_check(b->equations, b->points, by_y, problem->n);
    for (int direction = 1; status != TBVP_OK && !problem->fun_jac && direction >= -1;
         direction -= 2) {
        TBVP_TRY(difference_singly(b, direction, true));
        status = tbvp_equations_check(b->equations, b->points, by_y, problem->n);
    }
    TBVP_TRY(status);
    return tbvp_equations_check(b->equations, b->points,
                                b->jacobian->by_p + b->first * n * problem->np, problem->np);
}

static batch part_of(batch whole, size_t first, size_t most) {
    const int n = whole.equations->problem->n;
    whole.points = tbvp_points_slice(whole.all, n, first, most);
    whole.first = first;
    whole.f += first * n;
    return whole;
}

static tbvp_status find_pattern(const batch *b) {
    const tbvp_problem *problem = b->equations->problem;
    return tbvp_pattern_find(&b->jacobian->pattern, b->equations->pool, problem->n, problem->np,
                             b->all.count, b->jacobian->by_y, b->jacobian->by_p);
}

/* All that colours have not given: the differences in y from coordinate 1 to `high`, those in x and
 * p, or the user's Jacobian. */
static tbvp_status update_batches(const batch *whole, int high, bool have_f) {
    tbvp_jacobian *jacobian = whole->jacobian;
    const size_t n = whole->equations->problem->n, count = whole->all.count;
    const int low = jacobian->has_x ? 0 : 1;
    const size_t copies = whole->equations->needs_rising_x ? 1 : high - low + 2;
    const size_t most = tbvp_equations_batch(whole->equations) / copies;
    const size_t scratch = (count < most ? count : most) * copies;
    tbvp_pool *pool = whole->equations->pool;
    TBVP_RESERVE(pool, jacobian->x, scratch);
    TBVP_RESERVE(pool, jacobian->x_low, scratch);
    TBVP_RESERVE(pool, jacobian->y, scratch * n);
    TBVP_RESERVE(pool, jacobian->f, scratch * n);
    TBVP_TRY(tbvp_pool_status(pool));
    for (size_t first = 0; first < count; first += most) {
        const batch b = part_of(*whole, first, most);
        TBVP_TRY(update_batch(&b, low, high, have_f));
    }
    TBVP_TRY(find_pattern(whole));
    if (jacobian->pattern.finite)
        return TBVP_OK;
    for (size_t first = 0; first < count; first += most) {
        const batch b = part_of(*whole, first, most);
        TBVP_TRY(mend_batch(&b));
    }
    return find_pattern(whole);
}

tbvp_status tbvp_jacobian_update(tbvp_jacobian *jacobian, tbvp_equations *equations,
                                 const tbvp_curve *curve, const double *p, const double *least_size,
                                 bool have_f, double *f) {
    const tbvp_problem *problem = equations->problem;
    const size_t n = problem->n, count = tbvp_curve_points(curve);
    jacobian->has_x = tbvp_curve_has_swap(curve);
    tbvp_pool *pool = equations->pool;
    TBVP_RESERVE(pool, jacobian->by_y, count * n * n);
    TBVP_RESERVE(pool, jacobian->by_p, count * n * problem->np);
    TBVP_RESERVE(pool, jacobian->by_x, jacobian->has_x ? count * n : 0);
    TBVP_RESERVE(pool, jacobian->p, (size_t)problem->np);
    TBVP_TRY(tbvp_pool_status(pool));

    equations->work->jacobians++;
    const tbvp_points all = {count, curve->x, curve->x_low, curve->y};
    const batch whole = {jacobian,   equations, all,
                         all,        0,         p,
                         least_size, f,         tbvp_curve_has_logarithm(curve) ? curve : NULL};
    if (problem->fun_jac)
        return update_batches(&whole, 0, have_f);
    const tbvp_quotients quotients = {
        all, p, f, least_size, jacobian->by_y, jacobian->by_p, &jacobian->pattern};
    bool coloured = false;
    if (tbvp_colouring_may_serve(&jacobian->colouring, equations)) {
        if (!have_f) {
            TBVP_TRY(tbvp_equations_evaluate(equations, all, p, f));
            TBVP_TRY(tbvp_equations_check(equations, all, f, 1));
        }
        have_f = true;
        TBVP_TRY(tbvp_colouring_difference(&jacobian->colouring, equations, &quotients, &coloured));
    }
    TBVP_TRY(update_batches(&whole, coloured ? 0 : problem->n, have_f));
    return tbvp_lost_steps_mend(&jacobian->lost_steps, equations, &quotients);
}
