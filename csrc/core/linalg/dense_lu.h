/* Elimination of the first unknowns from a dense block of equations, with row pivoting.
 * What is left over are equations in the other unknowns alone. */
#ifndef TBVP_DENSE_LU_H
#define TBVP_DENSE_LU_H

#include "tbvp.h"

/* The matrix is column-major, and any padding below its rows holds zeros. */
typedef struct {
    int rows, columns;
    int pivots; /* how many leading unknowns to eliminate; at most rows */
    int stride; /* between columns */
    bool large; /* LU by LAPACK, rather than our Gauss-Jordan */
} tbvp_dense_lu;

tbvp_dense_lu tbvp_dense_shape(int rows, int columns, int pivots);

static inline size_t tbvp_dense_size(const tbvp_dense_lu *panel) {
    return (size_t)panel->stride * panel->columns;
}

/* Overwrites the matrix by its factors and fills order[rows]. The left-over equations go to
 * rest, column-major with the stride given. TBVP_SINGULAR if a pivot is zero or not finite. */
tbvp_status tbvp_dense_factor(const tbvp_dense_lu *panel, const tbvp_host *host, double *matrix,
                              int *order, double *rest, int rest_stride);

/* The same without polling the host; false if singular. */
bool tbvp_dense_eliminate(const tbvp_dense_lu *panel, const tbvp_lapack *lapack, double *matrix,
                          int *order, double *rest, int rest_stride);

/* Takes a right-hand side [stride], which it spoils, through the elimination:
 * -> partial[pivots], and rest[rows - pivots] for the left-over equations. */
void tbvp_dense_reduce(const tbvp_dense_lu *panel, const double *matrix, const int *order,
                       double *right, double *partial, double *rest);

/* Turns `partial` into the eliminated unknowns, given the others, known[columns - pivots]. */
void tbvp_dense_substitute(const tbvp_dense_lu *panel, const double *matrix, const int *order,
                           const double *known, double *partial);

/* The sign of the determinant of the row operations, with the left-over equations last. */
int tbvp_dense_sign(const tbvp_dense_lu *panel, const double *matrix, const int *order);

#endif
