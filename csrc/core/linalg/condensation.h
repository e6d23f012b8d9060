/* Eliminates the inner stages of the intervals, a group at a time, which leaves each interval n
 * equations in its `outer` unknowns: left node, right node, extras. */
#ifndef TBVP_CONDENSATION_H
#define TBVP_CONDENSATION_H

#include "base/pool.h"
#include "linalg/dense_lu.h"
#include "linalg/stage_matrix.h"

typedef struct {
    lanes *values;
    int *indices;
} tbvp_cursor;

typedef struct {
    int n, stages;
    tbvp_dense_lu panel; /* the shape of an interval's matrix, at its largest */
    tbvp_group *groups;
    /* The groups' arrays lie end to end, so only the memory that they need is touched. */
    tbvp_cursor store, cursor;
    tbvp_assembly assembly;
    lanes *partial; /* [groups][n][stages - 1]: between reducing and substituting */
    lanes *vector;  /* scratch */
    /* What the functions below take and give, for one group. */
    lanes *condensed; /* [2n + extras][n] */
    lanes *values;    /* [n + extras][stages] */
    lanes *outer;     /* [2n + extras] */
} tbvp_condensation;

/* Makes room for groups with at most so many extras. */
tbvp_status tbvp_condensation_begin(tbvp_condensation *condensation, tbvp_pool *pool, int stages,
                                    int n, int extras, size_t groups);

/* Opens each group in turn, of `used` intervals, for the caller to fill in its slopes. */
tbvp_slopes tbvp_condensation_open(tbvp_condensation *condensation, size_t index,
                                   const tbvp_tableau *tableau, int used, int extras);

/* Eliminates in the group that is open, and sets `condensed`. */
tbvp_status tbvp_condensation_factor(tbvp_condensation *condensation, const tbvp_host *host,
                                     size_t index);

/* From the right-hand sides in `values`, stage 0 aside, to those of the condensed equations in
 * outer[n]. */
void tbvp_condensation_reduce(const tbvp_condensation *condensation, size_t group);

/* Stands for reducing right-hand sides of zeros, in all the groups. */
void tbvp_condensation_reduce_zeros(const tbvp_condensation *condensation, size_t groups);

/* From the unknowns in `outer` to the inner stages in `values`. */
void tbvp_condensation_substitute(const tbvp_condensation *condensation, size_t group);

#endif
