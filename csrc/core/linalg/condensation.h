/* The factors that eliminate each interval's inner stages, by whichever method suits their size. */
#ifndef TBVP_CONDENSATION_H
#define TBVP_CONDENSATION_H

#include "base/common.h"
#include "linalg/sparse_lu.h"

typedef struct {
    tbvp_dense_lu panel;
    bool sparse;
    tbvp_sparse_lu sparse_lu;
    /* Between one interval's factors and the next's; 0 without inner stages, so that none is kept.
     */
    size_t value_stride, index_stride;
    double *values;
    int *indices;
} tbvp_condensation;

tbvp_status tbvp_condensation_begin(tbvp_condensation *condensation, tbvp_pool *pool, int stages,
                                    int n, int np, size_t intervals);

static inline tbvp_factors tbvp_condensation_factors(const tbvp_condensation *condensation,
                                                     size_t i) {
    return (tbvp_factors){condensation->values + i * condensation->value_stride,
                          condensation->indices + i * condensation->index_stride};
}

/* A matrix of zeros, to assemble interval i in. */
static inline double *tbvp_condensation_matrix(const tbvp_condensation *condensation, size_t i) {
    if (condensation->sparse)
        return condensation->sparse_lu.matrix;
    return memset(tbvp_condensation_factors(condensation, i).values, 0,
                  tbvp_dense_size(&condensation->panel) * sizeof(double));
}

/* These three are as in dense_lu.h. */
static inline bool tbvp_condensation_eliminate(const tbvp_condensation *condensation,
                                               const tbvp_lapack *lapack, size_t i, double *rest) {
    const tbvp_dense_lu *panel = &condensation->panel;
    const tbvp_factors factors = tbvp_condensation_factors(condensation, i);
    const int n = panel->rows - panel->pivots;
    return condensation->sparse
               ? tbvp_sparse_eliminate(&condensation->sparse_lu, lapack, factors, rest, n)
               : tbvp_dense_eliminate(panel, lapack, factors.values, factors.indices, rest, n);
}

static inline void tbvp_condensation_reduce(const tbvp_condensation *condensation, size_t i,
                                            double *right, double *partial, double *rest) {
    const tbvp_factors factors = tbvp_condensation_factors(condensation, i);
    if (condensation->sparse)
        tbvp_sparse_reduce(&condensation->sparse_lu, factors, right, partial, rest);
    else
        tbvp_dense_reduce(&condensation->panel, factors.values, factors.indices, right, partial,
                          rest);
}

static inline void tbvp_condensation_substitute(const tbvp_condensation *condensation, size_t i,
                                                const double *known, double *partial) {
    const tbvp_factors factors = tbvp_condensation_factors(condensation, i);
    if (condensation->sparse)
        tbvp_sparse_substitute(&condensation->sparse_lu, factors, known, partial);
    else if (condensation->panel.pivots > 0)
        tbvp_dense_substitute(&condensation->panel, factors.values, factors.indices, known,
                              partial);
}

#endif
