/* The shape of a dense block of equations, whose first unknowns are to be eliminated. */
#ifndef TBVP_PANEL_H
#define TBVP_PANEL_H

#include "base/lanes.h"

/* The matrix is column-major, and any padding below its rows holds zeros. */
typedef struct {
    int rows, columns;
    int pivots; /* how many leading unknowns to eliminate; at most rows */
    int stride; /* between columns */
    bool large; /* LU by LAPACK, rather than our Gauss-Jordan */
} tbvp_dense_lu;

/* Up to this many rows our own loops beat LAPACK. */
#define TBVP_SMALL_ROWS 48

static inline tbvp_dense_lu tbvp_dense_shape(int rows, int columns, int pivots) {
    const int stride = (rows + TBVP_LANES - 1) / TBVP_LANES * TBVP_LANES;
    return (tbvp_dense_lu){rows, columns, pivots, stride, rows > TBVP_SMALL_ROWS};
}

static inline size_t tbvp_dense_size(const tbvp_dense_lu *panel) {
    return (size_t)panel->stride * panel->columns;
}

#endif
