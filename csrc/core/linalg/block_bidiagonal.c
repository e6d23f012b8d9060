#include "linalg/block_bidiagonal.h"

#include "base/common.h"

enum { LEFT = 1, RIGHT = 2, BOTH = LEFT | RIGHT };

static double *matrix_at(const tbvp_blocks *blocks, size_t interval) {
    return blocks->matrices + interval * tbvp_dense_size(&blocks->step);
}

static int *order_at(const tbvp_blocks *blocks, size_t interval) {
    return blocks->orders + interval * blocks->step.rows;
}

static uint8_t ends_involved(int n, const double *condition) {
    uint8_t ends = 0;
    for (int k = 0; k < n; k++)
        ends |= (condition[k] != 0 ? LEFT : 0) | (condition[n + k] != 0 ? RIGHT : 0);
    return ends ? ends : LEFT;
}

/* The left conditions open the first panel and the right ones close the last. A joining condition
 * A u_0 + B u_last + C p = r becomes A u_0 - z = 0 and z + B u_last + C p = r. */
static void place_conditions(tbvp_blocks *blocks, const double *bc) {
    const int n = blocks->n, np = blocks->np;
    double *left = matrix_at(blocks, 0), *right = matrix_at(blocks, blocks->intervals);
    const size_t left_stride = blocks->step.stride, right_stride = blocks->last.stride;
    memset(left, 0, tbvp_dense_size(&blocks->step) * sizeof *left);
    memset(right, 0, tbvp_dense_size(&blocks->last) * sizeof *right);
    right += blocks->carried;
    for (int r = 0, z = n + np; r < n + np; r++) {
        const double *condition = bc + (size_t)r * (2 * n + np);
        const uint8_t ends = blocks->ends[r];
        if (ends == BOTH) {
            left[z * left_stride] = -1;
            right[z++ * right_stride] = 1;
        }
        if (ends & LEFT) {
            for (int k = 0; k < (ends == LEFT ? n + np : n); k++)
                left[k * left_stride] = condition[k < n ? k : n + k];
            left++;
        }
        if (ends & RIGHT) {
            for (int k = 0; k < n + np; k++)
                right[k * right_stride] = condition[n + k];
            right++;
        }
    }
}

tbvp_status tbvp_blocks_begin(tbvp_blocks *blocks, tbvp_pool *pool, int n, int np, size_t intervals,
                              const double *bc) {
    if (!TBVP_RESERVE(pool, blocks->ends, (size_t)n + np))
        return TBVP_NO_MEMORY;
    int width = n + np, carried = 0;
    for (int r = 0; r < n + np; r++) {
        blocks->ends[r] = ends_involved(n, bc + (size_t)r * (2 * n + np));
        width += blocks->ends[r] == BOTH;
        carried += blocks->ends[r] != RIGHT;
    }
    blocks->n = n;
    blocks->np = np;
    blocks->width = width;
    blocks->carried = carried;
    blocks->intervals = intervals;
    blocks->step = tbvp_dense_shape(carried + width, 2 * width, width);
    blocks->last = tbvp_dense_shape(width, width, width);
    TBVP_RESERVE(pool, blocks->matrices, (intervals + 1) * tbvp_dense_size(&blocks->step));
    TBVP_RESERVE(pool, blocks->orders, (intervals + 1) * blocks->step.rows);
    TBVP_RESERVE(pool, blocks->vector, (intervals + 1) * width);
    TBVP_RESERVE(pool, blocks->right, (size_t)blocks->step.stride);
    TBVP_RESERVE(pool, blocks->handed, (size_t)carried);
    if (pool->failed)
        return TBVP_NO_MEMORY;
    place_conditions(blocks, bc);
    return TBVP_OK;
}

bool tbvp_blocks_add(tbvp_blocks *blocks, const tbvp_lapack *lapack, size_t interval,
                     const double *equations) {
    const int n = blocks->n, width = blocks->width;
    const size_t stride = blocks->step.stride;
    double *matrix = matrix_at(blocks, interval), *next = matrix_at(blocks, interval + 1);
    double *own = matrix + blocks->carried;
    for (int c = 0; c < 2 * n + blocks->np; c++) {
        const int column = c < n ? c : c < 2 * n ? width + c - n : c - n;
        for (int r = 0; r < n; r++)
            own[column * stride + r] = equations[(size_t)c * n + r];
    }
    for (int constant = n; constant < width; constant++) {
        own[constant * stride + constant] = 1;
        own[(width + constant) * stride + constant] = -1;
    }
    const bool closing = interval + 1 == blocks->intervals;
    if (!closing)
        memset(next, 0, tbvp_dense_size(&blocks->step) * sizeof *next);
    if (!tbvp_dense_eliminate(&blocks->step, lapack, matrix, order_at(blocks, interval), next,
                              closing ? blocks->last.stride : blocks->step.stride))
        return false;
    return !closing || tbvp_dense_eliminate(&blocks->last, lapack, next,
                                            order_at(blocks, interval + 1), NULL, 0);
}

void tbvp_blocks_solve(tbvp_blocks *blocks, const double *bc_right) {
    const int n = blocks->n, conditions = n + blocks->np, carried = blocks->carried;
    const size_t last = blocks->intervals;
    double *right = blocks->right, *handed = blocks->handed;
    for (int r = 0, row = 0; r < conditions; r++)
        if (blocks->ends[r] & LEFT)
            handed[row++] = blocks->ends[r] == LEFT ? bc_right[r] : 0;
    for (size_t i = 0; i < last; i++) {
        double *node = tbvp_blocks_node(blocks, i);
        for (int r = 0; r < blocks->step.stride; r++)
            right[r] = r < carried ? handed[r] : r < carried + n ? node[r - carried] : 0;
        tbvp_dense_reduce(&blocks->step, matrix_at(blocks, i), order_at(blocks, i), right, node,
                          handed);
    }
    for (int r = 0; r < blocks->last.stride; r++)
        right[r] = r < carried ? handed[r] : 0;
    for (int r = 0, row = carried; r < conditions; r++)
        if (blocks->ends[r] & RIGHT)
            right[row++] = bc_right[r];
    double *end = tbvp_blocks_node(blocks, last);
    const double *end_matrix = matrix_at(blocks, last);
    tbvp_dense_reduce(&blocks->last, end_matrix, order_at(blocks, last), right, end, NULL);
    tbvp_dense_substitute(&blocks->last, end_matrix, order_at(blocks, last), NULL, end);
    for (size_t i = last; i-- > 0;)
        tbvp_dense_substitute(&blocks->step, matrix_at(blocks, i), order_at(blocks, i),
                              tbvp_blocks_node(blocks, i + 1), tbvp_blocks_node(blocks, i));
}

static tbvp_status solve_once(tbvp_pool *pool, int n, int np, size_t intervals, const double *rows,
                              const double *bc, double *vector) {
    tbvp_blocks blocks = {0};
    const size_t columns = 2 * (size_t)n + np;
    double *equations = NULL;
    if (!TBVP_RESERVE(pool, equations, n * columns))
        return TBVP_NO_MEMORY;
    TBVP_TRY(tbvp_blocks_begin(&blocks, pool, n, np, intervals, bc));
    for (size_t i = 0; i < intervals; i++) {
        for (int r = 0; r < n; r++)
            for (size_t c = 0; c < columns; c++)
                equations[c * n + r] = rows[(i * n + r) * columns + c];
        if (!tbvp_blocks_add(&blocks, &pool->host->lapack, i, equations))
            return TBVP_SINGULAR;
        copy_doubles(tbvp_blocks_node(&blocks, i), vector + i * n, n);
    }
    tbvp_blocks_solve(&blocks, vector + intervals * n);
    for (size_t i = 0; i <= intervals; i++)
        copy_doubles(vector + i * n, tbvp_blocks_node(&blocks, i), i < intervals ? n : n + np);
    return TBVP_OK;
}

tbvp_status tbvp_solve_blocks(const tbvp_host *host, int n, int np, size_t intervals,
                              const double *blocks, const double *bc, double *vector) {
    tbvp_pool pool = {.host = host};
    const tbvp_status status = solve_once(&pool, n, np, intervals, blocks, bc, vector);
    tbvp_pool_free(&pool);
    return status;
}
