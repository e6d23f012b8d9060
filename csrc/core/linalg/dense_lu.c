#include "linalg/dense_lu.h"

#include "linalg/small_lu.h"

/* LAPACK gets blocks large enough for its full speed, and small enough to poll the host between. */
#define BLOCK_PIVOTS 256
#define BLOCK_COLUMNS 1024

static void exchange_rows(int first, int end, const int *order, double *column) {
    for (int k = first; k < end; k++) {
        const double held = column[k];
        column[k] = column[order[k]];
        column[order[k]] = held;
    }
}

/* Brings `count` columns, from `columns` on, up to date with the pivots from `first` to `end`. */
static void update_columns(tbvp_dense_lu panel, const tbvp_lapack *lapack, const double *matrix,
                           const int *order, int first, int end, int count, double *columns) {
    const double *factors = matrix + (size_t)first * panel.stride;
    for (int c = 0; c < count; c++)
        exchange_rows(first, end, order, columns + (size_t)c * panel.stride);
    lapack->trsm(end - first, count, factors + first, panel.stride, columns + first, panel.stride);
    if (panel.rows > end)
        lapack->gemm(panel.rows - end, count, end - first, factors + end, panel.stride,
                     columns + first, panel.stride, columns + end, panel.stride);
}

static tbvp_status eliminate_large(tbvp_dense_lu panel, const tbvp_host *host, double *matrix,
                                   int *order) {
    const size_t stride = panel.stride;
    for (int first = 0, end; first < panel.pivots; first = end) {
        end = first + BLOCK_PIVOTS < panel.pivots ? first + BLOCK_PIVOTS : panel.pivots;
        host->lapack.getrf(panel.rows - first, end - first, matrix + first * (stride + 1),
                           panel.stride, order + first);
        for (int k = first; k < end; k++) {
            order[k] += first;
            if (!isnormal(matrix[k * (stride + 1)]))
                return TBVP_SINGULAR;
        }
        for (int c = 0; c < first; c++)
            exchange_rows(first, end, order, matrix + c * stride);
        for (int c = end; c < panel.columns; c += BLOCK_COLUMNS) {
            TBVP_TRY(tbvp_poll(host));
            update_columns(panel, &host->lapack, matrix, order, first, end,
                           panel.columns - c < BLOCK_COLUMNS ? panel.columns - c : BLOCK_COLUMNS,
                           matrix + c * stride);
        }
    }
    return TBVP_OK;
}

TBVP_VECTORISED tbvp_status tbvp_dense_factor(const tbvp_dense_lu *panel, const tbvp_host *host,
                                              double *matrix, int *order, double *rest,
                                              int rest_stride) {
    if (!panel->large) {
        if (!tbvp_small_factor(*panel, matrix, order))
            return TBVP_SINGULAR;
        tbvp_small_rest(*panel, matrix, order, rest, rest_stride);
        return TBVP_OK;
    }
    TBVP_TRY(eliminate_large(*panel, host, matrix, order));
    for (size_t c = panel->pivots; c < (size_t)panel->columns; c++)
        copy_doubles(rest + (c - panel->pivots) * rest_stride,
                     matrix + c * panel->stride + panel->pivots, panel->rows - panel->pivots);
    return TBVP_OK;
}

TBVP_VECTORISED void tbvp_dense_reduce(const tbvp_dense_lu *panel, const double *matrix,
                                       const int *order, double *right, double *partial,
                                       double *rest) {
    if (!panel->large) {
        tbvp_small_reduce(*panel, matrix, order, right, partial, rest);
        return;
    }
    exchange_rows(0, panel->pivots, order, right);
    for (int k = 0; k < panel->pivots; k++)
        tbvp_subtract_multiple(panel->rows - k - 1, right + k + 1,
                               matrix + (size_t)k * (panel->stride + 1) + 1, right[k]);
    copy_doubles(partial, right, panel->pivots);
    copy_doubles(rest, right + panel->pivots, panel->rows - panel->pivots);
}

TBVP_VECTORISED void tbvp_dense_substitute(const tbvp_dense_lu *panel, const double *matrix,
                                           const int *order, const double *known, double *partial) {
    if (!panel->large) {
        tbvp_small_substitute(*panel, matrix, order, known, partial);
        return;
    }
    const size_t stride = panel->stride;
    for (int c = panel->pivots; c < panel->columns; c++)
        tbvp_subtract_multiple(panel->pivots, partial, matrix + c * stride,
                               known[c - panel->pivots]);
    for (int k = panel->pivots - 1; k >= 0; k--) {
        partial[k] /= matrix[k * stride + k];
        tbvp_subtract_multiple(k, partial, matrix + k * stride, partial[k]);
    }
}

int tbvp_dense_sign(const tbvp_dense_lu *panel, const double *matrix, const int *order) {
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
