/* Normal equations whose rows reach back only so far, and their Cholesky factors, which fill in
 * nothing beyond that. */
#ifndef TBVP_SKYLINE_H
#define TBVP_SKYLINE_H

#include "base/pool.h"

typedef struct {
    size_t size;
    size_t *first; /* [size]: each row's first column, which starts as the row itself */
    size_t *base;  /* [size]: entry (r, c) lies at base[r] + c */
    double *matrix, *factors;
    size_t entries;
} tbvp_skyline;

/* Lowers `first` to make room for the outer product of a sparse vector. */
void tbvp_skyline_reach(tbvp_skyline *skyline, size_t count, const size_t *index);

/* Makes the matrix zero, for the `size` and `first` given. */
tbvp_status tbvp_skyline_clear(tbvp_skyline *skyline, tbvp_pool *pool);

/* Adds the outer product of a sparse vector with itself. */
void tbvp_skyline_add(tbvp_skyline *skyline, size_t count, const size_t *index,
                      const double *value);

/* Factors the matrix plus shift * diag(weight[size]). False if rounding left that indefinite. */
bool tbvp_skyline_factor(tbvp_skyline *skyline, double shift, const double *weight);

void tbvp_skyline_solve(const tbvp_skyline *skyline, double *vector);

#endif
