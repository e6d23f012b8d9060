#include "equations/pattern.h"

#include "base/common.h"

/* Narrow rows are summed several at a time, side by side, to fill the vectors. */
TBVP_VECTORISED void tbvp_mean_magnitudes(const double *restrict values, size_t count, size_t width,
                                          double *restrict mean) {
    if (width == 0)
        return;
    const size_t block = (TBVP_MEAN_ROOM + width - 1) / width * width, total = count * width;
    memset(mean, 0, block * sizeof *mean);
    for (size_t first = 0; first < total; first += block) {
        const size_t length = total - first < block ? total - first : block;
        for (size_t k = 0; k < length; k++)
            mean[k] += fabs(values[first + k]);
    }
    for (size_t k = block - 1; k >= width; k--)
        mean[k - width] += mean[k];
    for (size_t k = 0; k < width; k++)
        mean[k] /= (double)count;
}

tbvp_status tbvp_pattern_find(tbvp_pattern *pattern, tbvp_pool *pool, int n, int np, size_t count,
                              const double *by_y, const double *by_p) {
    const size_t most = (size_t)n * (n + np);
    TBVP_RESERVE(pool, pattern->start, (size_t)n + 1);
    TBVP_RESERVE(pool, pattern->column, most);
    TBVP_RESERVE(pool, pattern->mean, most);
    TBVP_RESERVE(pool, pattern->sums, most + TBVP_MEAN_ROOM);
    TBVP_TRY(tbvp_pool_status(pool));
    double *in_y = pattern->sums, *in_p = in_y + (size_t)n * n;
    tbvp_mean_magnitudes(by_y, count, (size_t)n * n, in_y);
    tbvp_mean_magnitudes(by_p, count, (size_t)n * np, in_p);
    int entries = pattern->start[0] = 0;
    for (size_t r = 0; r < (size_t)n; r++) {
        for (int k = 0; k < n + np; k++) {
            const double mean = k < n ? in_y[r * n + k] : in_p[r * np + k - n];
            if (mean != 0) {
                pattern->column[entries] = k;
                pattern->mean[entries++] = mean;
            }
        }
        pattern->start[r + 1] = entries;
    }
    pattern->finite = first_not_finite(pattern->mean, entries) == (size_t)entries;
    return TBVP_OK;
}
