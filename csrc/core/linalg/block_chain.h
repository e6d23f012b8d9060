/* The state of the block solver (block_bidiagonal.h), and its work along one region's intervals. */
#ifndef TBVP_BLOCK_CHAIN_H
#define TBVP_BLOCK_CHAIN_H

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
    double weight; /* of its row */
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

/* Where interval i's right-hand side [n] goes, and where node i's u [n] and p [np] come out. A node
 * between regions gets zeros. */
static inline double *tbvp_blocks_node(const tbvp_blocks *blocks, size_t i) {
    return blocks->vector + i * blocks->width;
}

static inline double *tbvp_blocks_matrix(const tbvp_blocks *blocks, size_t interval) {
    return blocks->matrices + interval * blocks->matrix_size;
}

static inline int *tbvp_blocks_order(const tbvp_blocks *blocks, size_t interval) {
    return blocks->orders + interval * blocks->order_size;
}

/* Completes an interval's panel with its equations, eliminates, and hands the rest on to the next
 * interval or station. */
tbvp_status tbvp_chain_take(const tbvp_blocks *blocks, const tbvp_station *station, size_t interval,
                            const double *equations);

/* Takes the right-hand sides in `handed` and at the region's nodes through its eliminations. */
void tbvp_chain_reduce(const tbvp_blocks *blocks, const tbvp_station *station);

/* Completes the region's nodes from its last. */
void tbvp_chain_substitute(const tbvp_blocks *blocks, const tbvp_station *station);

#endif
