/* One interval's collocation equations (lobatto.h) in its chart, in the scheme's unknowns. */
#ifndef TBVP_COLLOCATION_H
#define TBVP_COLLOCATION_H

#include "scheme.h"

/* Fills a matrix of zeros with their Jacobian, rows equilibrated, and sets the interval's row
 * factors. `scratch` has room for [stages][n][1 + n + np]. */
void tbvp_collocation_matrix(const tbvp_scheme *scheme, size_t interval, double *scratch,
                             double *matrix);

/* Their negated residual, with the rows scaled and padded as the matrix's are. */
void tbvp_collocation_residual(const tbvp_scheme *scheme, size_t interval, double *right);

#endif
