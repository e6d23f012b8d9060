#include "linalg/determinant.h"

/* Of the row operations of one elimination. */
static int dense_sign(const tbvp_dense_lu *panel, const double *matrix, const int *order) {
    bool negative = false;
    for (int k = 0; k < panel->pivots; k++) {
        const double *column = matrix + (size_t)k * panel->stride;
        if (panel->large) {
            negative ^= (order[k] != k) ^ (column[k] < 0);
            continue;
        }
        negative ^= column[order[k]] > 0; /* the pivot's negated reciprocal */
    }
    for (int r = 0; r < panel->rows && !panel->large; r++)
        for (int earlier = 0; earlier < r; earlier++)
            negative ^= order[earlier] > order[r];
    return negative ? -1 : 1;
}

/* Each column of the identity is taken through the factors, which spells out their row operations
 * whatever form they have. */
tbvp_status tbvp_condensation_sign(const tbvp_condensation *condensation, tbvp_pool *pool,
                                   size_t intervals, int *sign) {
    const tbvp_dense_lu *panel = &condensation->panel;
    const tbvp_dense_lu square = tbvp_dense_shape(panel->rows, panel->rows, panel->rows);
    const size_t size = tbvp_dense_size(&square) + panel->stride + panel->columns;
    double *matrix = NULL;
    int *order = NULL;
    TBVP_RESERVE(pool, matrix, size);
    TBVP_RESERVE(pool, order, (size_t)panel->rows);
    TBVP_TRY(tbvp_pool_status(pool));
    double *right = matrix + tbvp_dense_size(&square), *zeros = right + panel->stride;
    for (size_t i = 0; i < intervals && panel->pivots > 0; i++) {
        memset(matrix, 0, size * sizeof *matrix);
        for (int r = 0; r < panel->rows; r++) {
            double *column = matrix + (size_t)r * square.stride;
            memset(right, 0, panel->stride * sizeof *right);
            right[r] = 1;
            tbvp_condensation_reduce(condensation, i, right, column, column + panel->pivots);
            tbvp_condensation_substitute(condensation, i, zeros, column);
        }
        TBVP_TRY(tbvp_dense_factor(&square, pool->host, matrix, order, NULL, 0));
        *sign *= dense_sign(&square, matrix, order);
    }
    tbvp_pool_release(pool, matrix);
    tbvp_pool_release(pool, order);
    return TBVP_OK;
}

/* The left conditions were put before the right ones. Of a joining condition, the right half counts
 * as the condition itself, and the left half, with its -1, as a row after all the conditions. */
static bool conditions_reversed(const tbvp_blocks *blocks) {
    enum { LEFT = 1, RIGHT = 2, BOTH = LEFT | RIGHT };
    const int rows = blocks->n + blocks->np;
    bool negative = false;
    for (int r = 0; r < rows; r++) {
        negative ^= blocks->ends[r] == BOTH;
        for (int other = 0; other < rows; other++) {
            const bool right = blocks->ends[other] != LEFT;
            if (blocks->ends[r] == LEFT)
                negative ^= right && other < r;
            else if (blocks->ends[r] == BOTH)
                negative ^= right || other > r;
        }
    }
    return negative;
}

int tbvp_blocks_sign(const tbvp_blocks *blocks) {
    const size_t intervals = blocks->intervals, size = tbvp_dense_size(&blocks->step);
    const size_t width = blocks->width;
    /* The first node and its conditions pass each interval, and each constant's row holds a -1. */
    const size_t exchanges = intervals * (width * (width + blocks->carried) + width - blocks->n);
    int sign = (exchanges % 2 == 1) != conditions_reversed(blocks) ? -1 : 1;
    for (size_t i = 0; i <= intervals; i++)
        sign *= dense_sign(i < intervals ? &blocks->step : &blocks->last,
                           blocks->matrices + i * size, blocks->orders + i * blocks->step.rows);
    return sign;
}
