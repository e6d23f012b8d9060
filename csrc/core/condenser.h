/* The factors that eliminate each interval's inner stages, by whichever method suits their size. */
#ifndef TBVP_CONDENSER_H
#define TBVP_CONDENSER_H

#include "common.h"
#include "front.h"

typedef struct {
    tbvp_panel panel;
    bool sparse;
    tbvp_front front;
    /* Between one interval's factors and the next's; 0 without inner stages, so that none is kept.
     */
    size_t value_stride, index_stride;
    double *values;
    int *indices;
} tbvp_condenser;

tbvp_status tbvp_condenser_begin(tbvp_condenser *condenser, tbvp_pool *pool, int stages, int n,
                                 int np, size_t intervals);

static inline tbvp_factors tbvp_condenser_factors(const tbvp_condenser *condenser, size_t i) {
    return (tbvp_factors){condenser->values + i * condenser->value_stride,
                          condenser->indices + i * condenser->index_stride};
}

/* A matrix of zeros, to assemble interval i in. */
static inline double *tbvp_condenser_matrix(const tbvp_condenser *condenser, size_t i) {
    if (condenser->sparse)
        return condenser->front.matrix;
    return memset(tbvp_condenser_factors(condenser, i).values, 0,
                  tbvp_panel_size(&condenser->panel) * sizeof(double));
}

/* These three are as in panel.h. */
static inline bool tbvp_condenser_eliminate(const tbvp_condenser *condenser,
                                            const tbvp_lapack *lapack, size_t i, double *rest) {
    const tbvp_panel *panel = &condenser->panel;
    const tbvp_factors factors = tbvp_condenser_factors(condenser, i);
    const int n = panel->rows - panel->pivots;
    return condenser->sparse
               ? tbvp_front_eliminate(&condenser->front, lapack, factors, rest, n)
               : tbvp_panel_eliminate(panel, lapack, factors.values, factors.indices, rest, n);
}

static inline void tbvp_condenser_reduce(const tbvp_condenser *condenser, size_t i, double *right,
                                         double *partial, double *rest) {
    const tbvp_factors factors = tbvp_condenser_factors(condenser, i);
    if (condenser->sparse)
        tbvp_front_reduce(&condenser->front, factors, right, partial, rest);
    else
        tbvp_panel_reduce(&condenser->panel, factors.values, factors.indices, right, partial, rest);
}

static inline void tbvp_condenser_substitute(const tbvp_condenser *condenser, size_t i,
                                             const double *known, double *partial) {
    const tbvp_factors factors = tbvp_condenser_factors(condenser, i);
    if (condenser->sparse)
        tbvp_front_substitute(&condenser->front, factors, known, partial);
    else if (condenser->panel.pivots > 0)
        tbvp_panel_substitute(&condenser->panel, factors.values, factors.indices, known, partial);
}

#endif
