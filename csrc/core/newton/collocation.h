/* One interval's collocation equations (lobatto.h) in its chart, in the scheme's unknowns. */
#ifndef TBVP_COLLOCATION_H
#define TBVP_COLLOCATION_H

#include "newton/scaling.h"

/* Fills a matrix of zeros, whose columns are `stride` apart, with their Jacobian, and
 * factor[(stages - 1) n] with what equilibrates its rows. `scratch` has room for
 * [stages][n][1 + n + np]. */
void tbvp_collocation_matrix(const tbvp_scaling *scaling, size_t interval, int stride,
                             double *factor, double *scratch, double *matrix);

/* Their negated residual, with the rows scaled and padded as the matrix's are. */
void tbvp_collocation_residual(const tbvp_iterate *iterate, size_t interval, int stride,
                               const double *factor, double *right);

#endif
