/* The block-bidiagonal system that couples the nodes, solved in time and memory linear in them.
 *
 * The intervals fall into regions, and the conditions act at the stations: the two ends, and the
 * joints where one region ends and the next begins. A condition that involves one station enters
 * the elimination there. Pivoted elimination is stable for those, and can grow exponentially for
 * conditions that join distant places (Wright, 1993). So each parameter, and the running sum of
 * each joining condition, is carried along the mesh as a constant unknown, which separates them. */
#ifndef TBVP_BLOCK_BIDIAGONAL_H
#define TBVP_BLOCK_BIDIAGONAL_H

#include "base/pool.h"
#include "linalg/dense_lu.h"

/* The intervals from `first` up to `end`. */
typedef struct {
    size_t first, end;
} tbvp_range;

/* A station, and the region after it unless it is the last. */
typedef struct {
    tbvp_range range;
    int closed;          /* conditions that involve no later station */
    int carried;         /* equations handed from each node of the region to the next */
    tbvp_dense_lu panel; /* of the station itself, and of each interval */
} tbvp_station;

/* The stations that a condition involves, and the unknown that carries it between them. */
typedef struct {
    size_t first, last;
    int sum;
} tbvp_reach;

typedef struct {
    const tbvp_host *host;
    int n, np;
    int width; /* unknowns a node: n, then np, then the running sums */
    size_t intervals, regions;
    size_t current;        /* the region that is being factored */
    tbvp_station *station; /* [regions + 1] */
    tbvp_reach *reach;     /* [conditions] */
    int *closing;          /* [conditions], in the order of their last stations */
    size_t *sum_end;       /* [conditions]: scratch */
    size_t matrix_size, order_size;
    double *matrices; /* a panel for each interval, then the last */
    int *orders;
    double *vector; /* [intervals + 1][width] */
    double *right, *handed;
} tbvp_blocks;

/* Starts a factorization for the regions ranges[regions], which have an interval or more between
 * them. The conditions are bc[regions n + np][2 regions n + np]: by the first node of each region,
 * by the last of each, and by p. */
tbvp_status tbvp_blocks_start(tbvp_blocks *blocks, tbvp_pool *pool, int n, int np, size_t regions,
                              const tbvp_range *ranges, const double *bc);

/* Takes each interval in turn: n equations in u_i, u_i+1 and p, column-major, which between regions
 * are ignored. */
tbvp_status tbvp_blocks_take(tbvp_blocks *blocks, size_t interval, const double *equations);

/* Where interval i's right-hand side [n] goes, and where node i's u [n] and p [np] come out. A node
 * between regions gets zeros. */
static inline double *tbvp_blocks_node(const tbvp_blocks *blocks, size_t i) {
    return blocks->vector + i * blocks->width;
}

void tbvp_blocks_solve(tbvp_blocks *blocks, const double *bc_right);

#endif
