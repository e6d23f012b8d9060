#include "linalg/dense_lu.h"

#include "base/common.h"

/* Up to this many rows our own loops beat LAPACK. */
#define SMALL_ROWS 48
/* LAPACK gets blocks large enough for its full speed, and small enough to poll the host between. */
#define BLOCK_PIVOTS 256
#define BLOCK_COLUMNS 1024
#define LANES 4

typedef double lanes __attribute__((vector_size(LANES * sizeof(double)), aligned(8), may_alias));
typedef int64_t lane_mask __attribute__((vector_size(sizeof(lanes))));

tbvp_dense_lu tbvp_dense_shape(int rows, int columns, int pivots) {
    const int stride = rows < LANES ? rows : (rows + LANES - 1) / LANES * LANES;
    return (tbvp_dense_lu){rows, columns, pivots, stride, rows > SMALL_ROWS};
}

TBVP_SPECIALISED void subtract_multiple(int count, double *restrict to, const double *restrict from,
                                        double factor) {
    int r = 0;
    for (; r + LANES <= count; r += LANES)
        *(lanes *)(to + r) -= *(const lanes *)(from + r) * factor;
    for (; r < count; r++)
        to[r] -= from[r] * factor;
}

/* A pivot's column holds its multipliers, with the pivot's negated reciprocal in its own row, so
 * that clearing that row first makes one update serve all. A scalar store there would stall the
 * next vector load. */
TBVP_SPECIALISED void apply_pivot(int stride, const double *restrict multipliers, int row,
                                  double *restrict column) {
    const double value = column[row];
    const lane_mask at = (lane_mask){0, 1, 2, 3} - row;
    int r = 0;
    for (; r + LANES <= stride; r += LANES) {
        const lanes kept = (lanes)((lane_mask) * (lanes *)(column + r) & (at != -r));
        *(lanes *)(column + r) = kept - *(const lanes *)(multipliers + r) * value;
    }
    for (; r < stride; r++)
        column[r] = (r == row ? 0 : column[r]) - multipliers[r] * value;
}

/* Gauss-Jordan moves no rows and works on whole columns, which suits short vectors. */
TBVP_SPECIALISED bool eliminate_small(tbvp_dense_lu panel, double *matrix, int *order) {
    const int stride = panel.stride;
    for (int r = 0; r < panel.rows; r++)
        order[r] = r;
    for (int k = 0; k < panel.pivots; k++) {
        double *multipliers = matrix + (size_t)k * stride, largest = 0;
        int best = k;
        for (int r = k; r < panel.rows; r++) {
            const double size = fabs(multipliers[order[r]]);
            best = size > largest ? r : best;
            largest = larger(size, largest);
        }
        if (!(largest >= DBL_MIN && largest <= DBL_MAX))
            return false;
        const int row = order[best];
        order[best] = order[k];
        order[k] = row;
        const double reciprocal = 1 / multipliers[row];
        const lane_mask at = (lane_mask){0, 1, 2, 3} - row,
                        minus_one = (lane_mask)(lanes){-1, -1, -1, -1};
        int r = 0;
        for (; r + LANES <= stride; r += LANES) {
            const lane_mask own = at == -r, entries = (lane_mask) * (lanes *)(multipliers + r);
            *(lanes *)(multipliers + r) =
                (lanes)((entries & ~own) | (minus_one & own)) * reciprocal;
        }
        for (; r < stride; r++)
            multipliers[r] = (r == row ? -1 : multipliers[r]) * reciprocal;
        for (int c = k + 1; c < panel.columns; c++)
            apply_pivot(stride, multipliers, row, matrix + (size_t)c * stride);
    }
    return true;
}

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
    for (int r = panel.pivots; r < panel.rows; r++)
        order[r] = r;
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

TBVP_SPECIALISED void copy_rest(tbvp_dense_lu panel, const double *matrix, const int *order,
                                double *rest, int rest_stride) {
    for (int c = panel.pivots; c < panel.columns; c++)
        for (int r = panel.pivots; r < panel.rows; r++)
            rest[(size_t)(c - panel.pivots) * rest_stride + r - panel.pivots] =
                matrix[(size_t)c * panel.stride + order[r]];
}

TBVP_SPECIALISED tbvp_status eliminate(tbvp_dense_lu panel, const tbvp_host *host, double *matrix,
                                       int *order, double *rest, int rest_stride) {
    if (panel.large)
        TBVP_TRY(eliminate_large(panel, host, matrix, order));
    else if (!eliminate_small(panel, matrix, order))
        return TBVP_SINGULAR;
    copy_rest(panel, matrix, order, rest, rest_stride);
    return TBVP_OK;
}

TBVP_SPECIALISED void reduce(tbvp_dense_lu panel, const double *matrix, const int *order,
                             double *right, double *partial, double *rest) {
    if (panel.large)
        exchange_rows(0, panel.pivots, order, right);
    for (int k = 0; k < panel.pivots; k++) {
        const double *multipliers = matrix + (size_t)k * panel.stride;
        if (panel.large)
            subtract_multiple(panel.rows - k - 1, right + k + 1, multipliers + k + 1, right[k]);
        else
            apply_pivot(panel.stride, multipliers, order[k], right);
    }
    for (int k = 0; k < panel.pivots; k++)
        partial[k] = right[panel.large ? k : order[k]];
    for (int r = panel.pivots; r < panel.rows; r++)
        rest[r - panel.pivots] = right[order[r]];
}

TBVP_SPECIALISED void substitute(tbvp_dense_lu panel, const double *matrix, const int *order,
                                 const double *known, double *partial) {
    const size_t stride = panel.stride;
    const double *right = matrix + panel.pivots * stride;
    if (!panel.large) {
        double taken[SMALL_ROWS];
        for (int r = 0; r < panel.stride; r++)
            taken[r] = 0;
        for (int c = 0; c < panel.columns - panel.pivots; c++)
            subtract_multiple(panel.stride, taken, right + c * stride, known[c]);
        for (int k = 0; k < panel.pivots; k++)
            partial[k] += taken[order[k]];
        return;
    }
    for (int c = 0; c < panel.columns - panel.pivots; c++)
        subtract_multiple(panel.pivots, partial, right + c * stride, known[c]);
    for (int k = panel.pivots - 1; k >= 0; k--) {
        partial[k] /= matrix[k * stride + k];
        subtract_multiple(k, partial, matrix + k * stride, partial[k]);
    }
}

/* Runs a statement with `shape` a constant, for the panels that two equations usually lead to: the
 * trapezoid's, the block solver's, and those of five, seven and nine stages. */
#define WITH_SHAPE(panel, statement)                                                               \
    do {                                                                                           \
        IF_SHAPE(panel, 2, 4, 0, statement)                                                        \
        IF_SHAPE(panel, 3, 4, 2, statement)                                                        \
        IF_SHAPE(panel, 8, 10, 6, statement)                                                       \
        IF_SHAPE(panel, 12, 14, 10, statement)                                                     \
        IF_SHAPE(panel, 16, 18, 14, statement)                                                     \
        const tbvp_dense_lu shape = *(panel);                                                      \
        statement;                                                                                 \
    } while (0)
#define IF_SHAPE(panel, r, c, p, statement)                                                        \
    if ((panel)->rows == (r) && (panel)->columns == (c) && (panel)->pivots == (p)) {               \
        const tbvp_dense_lu shape = tbvp_dense_shape(r, c, p);                                     \
        statement;                                                                                 \
        break;                                                                                     \
    }

TBVP_VECTORISED tbvp_status tbvp_dense_factor(const tbvp_dense_lu *panel, const tbvp_host *host,
                                              double *matrix, int *order, double *rest,
                                              int rest_stride) {
    tbvp_status status;
    WITH_SHAPE(panel, status = eliminate(shape, host, matrix, order, rest, rest_stride));
    return status;
}

bool tbvp_dense_eliminate(const tbvp_dense_lu *panel, const tbvp_lapack *lapack, double *matrix,
                          int *order, double *rest, int rest_stride) {
    const tbvp_host host = {.lapack = *lapack};
    return tbvp_dense_factor(panel, &host, matrix, order, rest, rest_stride) == TBVP_OK;
}

TBVP_VECTORISED void tbvp_dense_reduce(const tbvp_dense_lu *panel, const double *matrix,
                                       const int *order, double *right, double *partial,
                                       double *rest) {
    WITH_SHAPE(panel, reduce(shape, matrix, order, right, partial, rest));
}

TBVP_VECTORISED void tbvp_dense_substitute(const tbvp_dense_lu *panel, const double *matrix,
                                           const int *order, const double *known, double *partial) {
    WITH_SHAPE(panel, substitute(shape, matrix, order, known, partial));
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
