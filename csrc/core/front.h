/* The elimination of panel.h for a large interval matrix, most of whose entries are zero when the
 * equations come from a second-order system or a discretised PDE. Sparse columns go first, one by
 * one, and LAPACK gets the dense rest. Pivots are the largest in their column throughout. */
#ifndef TBVP_FRONT_H
#define TBVP_FRONT_H

#include "panel.h"
#include "pool.h"

/* What all the intervals share. */
typedef struct {
    tbvp_panel panel;
    int period;      /* columns this far apart belong to one component */
    double *matrix;  /* for the caller to assemble in; elimination leaves it zero */
    uint64_t *marks; /* [rows][words]: where each row may be nonzero */
    bool *done;      /* [columns], then [rows] */
    double *vector;  /* [stride + columns] */
} tbvp_front;

/* One interval's factors. Only the part of `values` that they need is ever touched. */
typedef struct {
    double *values; /* [tbvp_front_values] */
    int *indices;   /* [tbvp_front_indices] */
} tbvp_factors;

size_t tbvp_front_values(const tbvp_panel *panel);
size_t tbvp_front_indices(const tbvp_panel *panel);

tbvp_status tbvp_front_begin(tbvp_front *front, tbvp_pool *pool, tbvp_panel panel, int period);

/* These three are as in panel.h. */
bool tbvp_front_eliminate(const tbvp_front *front, const tbvp_lapack *lapack, tbvp_factors factors,
                          double *rest, int rest_stride);
void tbvp_front_reduce(const tbvp_front *front, tbvp_factors factors, double *right,
                       double *partial, double *rest);
void tbvp_front_substitute(const tbvp_front *front, tbvp_factors factors, const double *known,
                           double *partial);

#endif
