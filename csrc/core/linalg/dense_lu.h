/* Elimination of the first unknowns from a dense block of equations, with row pivoting.
 * What is left over are equations in the other unknowns alone. */
#ifndef TBVP_DENSE_LU_H
#define TBVP_DENSE_LU_H

#include "linalg/panel.h"

/* Overwrites the matrix by its factors and fills order[rows]. The left-over equations go to
 * rest, column-major with the stride given. TBVP_SINGULAR if a pivot is zero or not finite. */
tbvp_status tbvp_dense_factor(const tbvp_dense_lu *panel, const tbvp_host *host, double *matrix,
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
