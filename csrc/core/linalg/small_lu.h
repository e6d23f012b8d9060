/* The functions of dense_lu.h for panels that are not large, inline so that a caller can give them
 * a constant shape. Gauss-Jordan moves no rows and works on whole columns, which suits short
 * vectors. */
#ifndef TBVP_SMALL_LU_H
#define TBVP_SMALL_LU_H

#include "linalg/panel.h"

#define TBVP_VECTOR_AT(doubles) (*(lanes *)(doubles))

TBVP_SPECIALISED void tbvp_subtract_multiple(int count, double *restrict to,
                                             const double *restrict from, double factor) {
    int r = 0;
    for (; r + TBVP_LANES <= count; r += TBVP_LANES)
        TBVP_VECTOR_AT(to + r) =
            lanes_sub(TBVP_VECTOR_AT(to + r), lanes_times(TBVP_VECTOR_AT(from + r), factor));
    for (; r < count; r++)
        to[r] -= from[r] * factor;
}

/* A pivot's column holds its multipliers, with the pivot's negated reciprocal in its own row, so
 * that clearing that row first makes one update serve all. A scalar store there would stall the
 * next vector load. */
TBVP_SPECIALISED void tbvp_apply_pivot(int stride, const double *restrict multipliers, int row,
                                       double *restrict column) {
    const double value = column[row];
    for (int r = 0; r < stride; r += TBVP_LANES)
        TBVP_VECTOR_AT(column + r) = lanes_sub(lanes_with(TBVP_VECTOR_AT(column + r), row - r, 0.0),
                                               lanes_times(TBVP_VECTOR_AT(multipliers + r), value));
}

TBVP_SPECIALISED bool tbvp_small_factor(tbvp_dense_lu panel, double *matrix, int *order) {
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
        for (int r = 0; r < stride; r += TBVP_LANES)
            TBVP_VECTOR_AT(multipliers + r) =
                lanes_times(lanes_with(TBVP_VECTOR_AT(multipliers + r), row - r, -1.0), reciprocal);
        for (int c = k + 1; c < panel.columns; c++)
            tbvp_apply_pivot(stride, multipliers, row, matrix + (size_t)c * stride);
    }
    return true;
}

TBVP_SPECIALISED void tbvp_small_rest(tbvp_dense_lu panel, const double *matrix, const int *order,
                                      double *rest, int rest_stride) {
    for (int r = panel.pivots; r < panel.rows; r++)
        for (int c = panel.pivots; c < panel.columns; c++)
            rest[(size_t)(c - panel.pivots) * rest_stride + r - panel.pivots] =
                matrix[(size_t)c * panel.stride + order[r]];
}

TBVP_SPECIALISED void tbvp_small_reduce(tbvp_dense_lu panel, const double *matrix, const int *order,
                                        double *right, double *partial, double *rest) {
    for (int k = 0; k < panel.pivots; k++)
        tbvp_apply_pivot(panel.stride, matrix + (size_t)k * panel.stride, order[k], right);
    for (int k = 0; k < panel.pivots; k++)
        partial[k] = right[order[k]];
    for (int r = panel.pivots; r < panel.rows; r++)
        rest[r - panel.pivots] = right[order[r]];
}

TBVP_SPECIALISED void tbvp_small_substitute(tbvp_dense_lu panel, const double *matrix,
                                            const int *order, const double *known,
                                            double *partial) {
    const size_t stride = panel.stride;
    for (int k = 0; k < panel.pivots; k++) {
        const double *row = matrix + panel.pivots * stride + order[k];
        double taken = 0;
        for (int c = 0; c < panel.columns - panel.pivots; c++)
            taken -= row[c * stride] * known[c];
        partial[k] += taken;
    }
}

#endif
