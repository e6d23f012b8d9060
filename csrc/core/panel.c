#include "panel.h"

#include "common.h"

/* Up to this many rows our own loops beat LAPACK (see docs/benchmarks.md). */
#define SMALL_ROWS 48
#define LANES 4

typedef double lanes __attribute__((vector_size(LANES * sizeof(double)), aligned(8), may_alias));

tbvp_panel tbvp_panel_shape(int rows, int columns, int pivots) {
    const int stride = rows < LANES ? rows : (rows + LANES - 1) / LANES * LANES;
    return (tbvp_panel){rows, columns, pivots, stride, rows > SMALL_ROWS};
}

TBVP_SPECIALISED void subtract_multiple(int count, double *restrict to, const double *restrict from,
                                        double factor) {
    int r = 0;
    for (; r + LANES <= count; r += LANES)
        *(lanes *)(to + r) -= *(const lanes *)(from + r) * factor;
    for (; r < count; r++)
        to[r] -= from[r] * factor;
}

/* A pivot's column holds its multipliers, with the pivot's reciprocal in its own row. */
TBVP_SPECIALISED void apply_pivot(int stride, const double *multipliers, int row, double *column) {
    const double value = column[row];
    subtract_multiple(stride, column, multipliers, value);
    column[row] = value * multipliers[row];
}

/* Gauss-Jordan moves no rows and works on whole columns, which suits short vectors. */
TBVP_SPECIALISED bool eliminate_small(const tbvp_panel *panel, int stride, double *matrix,
                                      int *order) {
    for (int r = 0; r < panel->rows; r++)
        order[r] = r;
    for (int k = 0; k < panel->pivots; k++) {
        double *multipliers = matrix + (size_t)k * stride, largest = 0;
        int best = k;
        for (int r = k; r < panel->rows; r++) {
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
        for (int r = 0; r < stride; r++)
            multipliers[r] *= reciprocal;
        multipliers[row] = reciprocal;
        for (int c = k + 1; c < panel->columns; c++)
            apply_pivot(stride, multipliers, row, matrix + (size_t)c * stride);
    }
    return true;
}

static void exchange_rows(const tbvp_panel *panel, const int *order, double *column) {
    for (int k = 0; k < panel->pivots; k++) {
        const double held = column[k];
        column[k] = column[order[k]];
        column[order[k]] = held;
    }
}

static bool eliminate_large(const tbvp_panel *panel, const tbvp_lapack *lapack, double *matrix,
                            int *order) {
    const int pivots = panel->pivots, stride = panel->stride, others = panel->columns - pivots;
    for (int r = pivots; r < panel->rows; r++)
        order[r] = r;
    if (pivots == 0)
        return true;
    lapack->getrf(panel->rows, pivots, matrix, stride, order);
    for (int k = 0; k < pivots; k++)
        if (!isnormal(matrix[(size_t)k * stride + k]))
            return false;
    if (others == 0)
        return true;
    double *right = matrix + (size_t)pivots * stride;
    for (int c = 0; c < others; c++)
        exchange_rows(panel, order, right + (size_t)c * stride);
    lapack->trsm(pivots, others, matrix, stride, right, stride);
    if (panel->rows > pivots)
        lapack->gemm(panel->rows - pivots, others, pivots, matrix + pivots, stride, right, stride,
                     right + pivots, stride);
    return true;
}

/* Runs a statement with `stride` a constant, for the sizes that two equations lead to. */
#define WITH_STRIDE(panel, statement)                                                              \
    switch ((panel)->stride) {                                                                     \
        STRIDE_CASE(3, statement)                                                                  \
        STRIDE_CASE(4, statement)                                                                  \
        STRIDE_CASE(8, statement)                                                                  \
        STRIDE_CASE(12, statement)                                                                 \
        STRIDE_CASE(16, statement)                                                                 \
    default: {                                                                                     \
        const int stride = (panel)->stride;                                                        \
        statement;                                                                                 \
    }                                                                                              \
    }
#define STRIDE_CASE(value, statement)                                                              \
    case value: {                                                                                  \
        const int stride = value;                                                                  \
        statement;                                                                                 \
        break;                                                                                     \
    }

TBVP_VECTORISED bool tbvp_panel_eliminate(const tbvp_panel *panel, const tbvp_lapack *lapack,
                                          double *matrix, int *order, double *rest,
                                          int rest_stride) {
    bool regular;
    if (panel->large)
        regular = eliminate_large(panel, lapack, matrix, order);
    else
        WITH_STRIDE(panel, regular = eliminate_small(panel, stride, matrix, order))
    const int pivots = panel->pivots;
    for (int c = pivots; regular && c < panel->columns; c++)
        for (int r = pivots; r < panel->rows; r++)
            rest[(size_t)(c - pivots) * rest_stride + r - pivots] =
                matrix[(size_t)c * panel->stride + order[r]];
    return regular;
}

TBVP_VECTORISED void tbvp_panel_reduce(const tbvp_panel *panel, const double *matrix,
                                       const int *order, double *right, double *partial,
                                       double *rest) {
    const int pivots = panel->pivots;
    if (panel->large) {
        exchange_rows(panel, order, right);
        for (int k = 0; k < pivots; k++) {
            partial[k] = right[k];
            subtract_multiple(panel->rows - k - 1, right + k + 1,
                              matrix + (size_t)k * panel->stride + k + 1, right[k]);
        }
    } else {
        WITH_STRIDE(panel, for (int k = 0; k < pivots; k++)
                               apply_pivot(stride, matrix + (size_t)k * stride, order[k], right))
        for (int k = 0; k < pivots; k++)
            partial[k] = right[order[k]];
    }
    for (int r = pivots; r < panel->rows; r++)
        rest[r - pivots] = right[order[r]];
}

TBVP_VECTORISED void tbvp_panel_substitute(const tbvp_panel *panel, const double *matrix,
                                           const int *order, const double *known, double *partial) {
    const int pivots = panel->pivots, others = panel->columns - pivots;
    const size_t stride = panel->stride;
    const double *right = matrix + pivots * stride;
    if (!panel->large) {
        for (int k = 0; k < pivots; k++) {
            double value = partial[k];
            for (int c = 0; c < others; c++)
                value -= right[c * stride + order[k]] * known[c];
            partial[k] = value;
        }
        return;
    }
    for (int c = 0; c < others; c++)
        subtract_multiple(pivots, partial, right + c * stride, known[c]);
    for (int k = pivots - 1; k >= 0; k--) {
        partial[k] /= matrix[k * stride + k];
        subtract_multiple(k, partial, matrix + k * stride, partial[k]);
    }
}
