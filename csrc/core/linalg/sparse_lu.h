/* The elimination of dense_lu.h for a large interval matrix, most of whose entries are zero when
 * the equations come from a second-order system or a discretised PDE. Sparse columns go first, one
 * by one, and LAPACK gets the dense rest. Pivots are the largest in their column throughout. */
#ifndef TBVP_SPARSE_LU_H
#define TBVP_SPARSE_LU_H

#include "base/pool.h"
#include "linalg/dense_lu.h"

/* What all the intervals share. */
typedef struct {
    tbvp_dense_lu panel;
    int period;      /* columns this far apart belong to one component */
    double *matrix;  /* for the caller to assemble in; elimination leaves it zero */
    uint64_t *marks; /* [rows][words]: where each row may be nonzero */
    bool *done;      /* [columns], then [rows] */
    double *vector;  /* [stride + columns] */
} tbvp_sparse_lu;

/* One interval's factors. Only the part of `values` that they need is ever touched. */
typedef struct {
    double *values; /* [tbvp_sparse_values] */
    int *indices;   /* [tbvp_sparse_indices] */
} tbvp_factors;

size_t tbvp_sparse_values(const tbvp_dense_lu *panel);
size_t tbvp_sparse_indices(const tbvp_dense_lu *panel);

tbvp_status tbvp_sparse_begin(tbvp_sparse_lu *sparse_lu, tbvp_pool *pool, tbvp_dense_lu panel,
                              int period);

/* These three are as in dense_lu.h. */
bool tbvp_sparse_eliminate(const tbvp_sparse_lu *sparse_lu, const tbvp_lapack *lapack,
                           tbvp_factors factors, double *rest, int rest_stride);
void tbvp_sparse_reduce(const tbvp_sparse_lu *sparse_lu, tbvp_factors factors, double *right,
                        double *partial, double *rest);
void tbvp_sparse_substitute(const tbvp_sparse_lu *sparse_lu, tbvp_factors factors,
                            const double *known, double *partial);

#endif
