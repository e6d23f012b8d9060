#include "equations/blur.h"

#include "base/common.h"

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

tbvp_status tbvp_blur_begin(tbvp_blur *blur, tbvp_pool *pool, size_t count, const double *y,
                            double *f) {
    const size_t n = blur->n;
    TBVP_RESERVE(pool, blur->vertex, count * n);
    TBVP_RESERVE(pool, blur->fraction, count * n);
    TBVP_RESERVE(pool, blur->f, count * n);
    TBVP_RESERVE(pool, blur->share, count);
    TBVP_TRY(tbvp_pool_status(pool));
    /* The first vertex is the lowest corner of the point's cell. */
    for (size_t at = 0; at < count * n; at++) {
        const size_t k = at % n;
        const double place = clamp(y[at], blur->low[k], blur->high[k]) / blur->spacing[k];
        blur->vertex[at] = floor(place) * blur->spacing[k];
        blur->fraction[at] = place - floor(place);
        blur->share[at / n] = 1;
        f[at] = 0;
    }
    memset(blur->steepest, 0, n * sizeof *blur->steepest);
    return TBVP_OK;
}

void tbvp_blur_add(const tbvp_blur *blur, size_t count, double *f) {
    for (size_t i = 0; i < count; i++)
        add_vertex(blur, blur->n, i, f);
}
