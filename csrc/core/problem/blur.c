#include "problem/blur.h"

#include "base/common.h"

/* Puts each point's vertex at the lowest corner of its cell. */
static void enter_cells(const tbvp_blur *blur, size_t n, tbvp_points points) {
    for (size_t at = 0; at < points.count * n; at++) {
        const size_t k = at % n;
        const double place = clamp(points.y[at], blur->low[k], blur->high[k]) / blur->spacing[k];
        blur->vertex[at] = floor(place) * blur->spacing[k];
        blur->fraction[at] = place - floor(place);
    }
}

/* The coordinate in which a point lies farthest from the corner, of those not yet stepped along. */
static size_t farthest(size_t n, const double *fraction) {
    size_t most = 0;
    for (size_t k = 1; k < n; k++)
        most = fraction[k] > fraction[most] ? k : most;
    return most;
}

/* Adds a vertex with its barycentric weight, and moves on to the next. `share` is the weight that
 * is left for this and the later ones. */
static void add_vertex(const tbvp_blur *blur, size_t n, size_t point, double *f) {
    double *fraction = blur->fraction + point * n;
    const size_t next = farthest(n, fraction);
    const double weight = blur->share[point] - fraction[next];
    for (size_t r = 0; r < n; r++) {
        f[point * n + r] += weight * blur->f[point * n + r];
        blur->steepest[r] = larger(fabs(blur->f[point * n + r]), blur->steepest[r]);
    }
    blur->share[point] = fraction[next];
    blur->vertex[point * n + next] += fraction[next] > 0 ? blur->spacing[next] : 0;
    fraction[next] = 0;
}

tbvp_status tbvp_blur_evaluate(tbvp_equations *equations, tbvp_points points, const double *p,
                               double *f) {
    tbvp_blur *blur = equations->blur;
    const size_t n = equations->problem->n, values = points.count * n;
    TBVP_RESERVE(equations->pool, blur->vertex, values);
    TBVP_RESERVE(equations->pool, blur->fraction, values);
    TBVP_RESERVE(equations->pool, blur->f, values);
    TBVP_RESERVE(equations->pool, blur->share, points.count);
    TBVP_TRY(tbvp_pool_status(equations->pool));
    enter_cells(blur, n, points);
    memset(f, 0, values * sizeof *f);
    memset(blur->steepest, 0, n * sizeof *blur->steepest);
    for (size_t i = 0; i < points.count; i++)
        blur->share[i] = 1;
    points.y = blur->vertex;
    equations->blur = NULL;
    tbvp_status status = TBVP_OK;
    for (size_t corner = 0; corner <= n && status == TBVP_OK; corner++) {
        status = tbvp_equations_evaluate(equations, points, p, blur->f);
        for (size_t i = 0; i < points.count && status == TBVP_OK; i++)
            add_vertex(blur, n, i, f);
    }
    equations->blur = blur;
    return status;
}
