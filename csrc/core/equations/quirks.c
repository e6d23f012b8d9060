#include "equations/quirks.h"

#include "base/common.h"

/* Enough points to show a dependence, spread over the curve. */
#define MOST_POINTS 48
/* An iteration inside fun may end differently from call to call, by less than this share of f... */
#define ALIKE 1e-5
/* ...and a coupling shows when the other points move by this share of their size. */
#define NUDGE 1e-2

static bool finite_at(const double *f, size_t n, size_t point) {
    return first_not_finite(f + point * n, n) == n;
}

static bool open_end(tbvp_equations *equations, int side) {
    if (equations->open[side])
        return false;
    equations->open[side] = true;
    return true;
}

tbvp_status tbvp_quirks_avoid(tbvp_equations *equations, tbvp_points points, const double *p,
                              double *f, int *tries) {
    const size_t n = equations->problem->n, last = points.count - 1;
    const double trouble_x = equations->trouble->x;
    TBVP_TRY(tbvp_equations_evaluate(equations, points, p, f));
    bool opened = false;
    if (!finite_at(f, n, 0) && finite_at(f, n, 1))
        opened |= open_end(equations, 0);
    if (!finite_at(f, n, last) && finite_at(f, n, last - 1))
        opened |= open_end(equations, 1);
    if (opened)
        return TBVP_OK;
    if (first_not_finite(f, points.count * n) < points.count * n)
        return TBVP_NOT_FINITE;
    /* So the fault lies with the differences, which repeat each x, or else with the Jacobian. */
    if (*tries > 0 || !equations->needs_rising_x) {
        equations->needs_rising_x = (*tries)++ == 0;
        if (equations->needs_rising_x)
            return TBVP_OK;
    }
    const bool at_end = trouble_x == equations->start || trouble_x == equations->end;
    return at_end && open_end(equations, trouble_x == equations->end) ? TBVP_OK : TBVP_NOT_FINITE;
}

/* Whether f[count][n] and `other` differ at the even points, which alone a `packed` one holds. */
static bool even_points_differ(size_t count, size_t n, const double *f, const double *other,
                               bool packed) {
    bool differ = false;
    for (size_t k = 0; k < n; k++) {
        double size = 0, change = 0;
        for (size_t i = 0; i < count; i += 2) {
            size = larger(fabs(f[i * n + k]), size);
            change = larger(fabs(f[i * n + k] - other[(packed ? i / 2 : i) * n + k]), change);
        }
        differ |= change > ALIKE * size;
    }
    return differ;
}

/* Copies points that are spread evenly, by their index, and that rise. Returns how many. */
static size_t spread(tbvp_points from, size_t n, size_t stride, double *x, double *x_low,
                     double *y) {
    size_t count = 0;
    for (size_t i = 0; i < from.count; i += stride) {
        if (count > 0 && !(from.x[i] > x[count - 1]))
            continue;
        x[count] = from.x[i];
        x_low[count] = from.x_low[i];
        memmove(y + count++ * n, from.y + i * n, n * sizeof *y);
    }
    return count;
}

tbvp_status tbvp_quirks_test_neighbours(tbvp_equations *equations, tbvp_points points,
                                        const double *p, const double *size) {
    const size_t n = equations->problem->n, values = MOST_POINTS * n;
    double *x = NULL;
    if (!TBVP_RESERVE(equations->pool, x, 2 * MOST_POINTS + 3 * values))
        return TBVP_NO_MEMORY;
    double *x_low = x + MOST_POINTS, *y = x_low + MOST_POINTS, *f = y + values, *other = f + values;
    const size_t count = spread(points, n, points.count / MOST_POINTS + 1, x, x_low, y);
    const tbvp_points sample = {count, x, x_low, y};
    if (count > 2) {
        TBVP_TRY(tbvp_equations_evaluate(equations, sample, p, f));
        for (size_t at = 0; at < count * n; at++)
            y[at] += at / n % 2 ? NUDGE * tbvp_irregular(at) * (fabs(y[at]) + size[at % n]) : 0;
        TBVP_TRY(tbvp_equations_evaluate(equations, sample, p, other));
        equations->couples_points |= even_points_differ(count, n, f, other, false);
        const tbvp_points even = {spread(sample, n, 2, x, x_low, y), x, x_low, y};
        TBVP_TRY(tbvp_equations_evaluate(equations, even, p, other));
        equations->needs_rising_x |= even_points_differ(count, n, f, other, true);
    }
    tbvp_pool_release(equations->pool, x);
    return TBVP_OK;
}
