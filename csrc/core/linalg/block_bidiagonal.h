/* The block-bidiagonal system that couples the nodes, solved in time and memory linear in them.
 *
 * Pivoted elimination is stable when the conditions are separated, and can grow exponentially
 * when they are not (Wright, 1993). So each parameter, and the left half of each condition that
 * joins the two ends, is carried along the mesh as a constant unknown, which separates them. */
#ifndef TBVP_BLOCK_BIDIAGONAL_H
#define TBVP_BLOCK_BIDIAGONAL_H

#include "base/pool.h"
#include "linalg/dense_lu.h"

typedef struct {
    int n, np;
    int width;   /* unknowns a node: n, then np, then the joining conditions */
    int carried; /* equations handed from each node to the next */
    size_t intervals;
    tbvp_dense_lu step, last;
    double *matrices; /* a panel for each interval, then the last */
    int *orders;
    uint8_t *ends;  /* [n + np]: which ends each condition involves */
    double *vector; /* [intervals + 1][width] */
    double *right, *handed;
} tbvp_blocks;

/* Starts a factorization from the conditions bc[n + np][2n + np], by u_0, u_last and p. */
tbvp_status tbvp_blocks_begin(tbvp_blocks *blocks, tbvp_pool *pool, int n, int np, size_t intervals,
                              const double *bc);

/* Takes each interval in turn: n equations in u_i, u_i+1 and p, column-major. False if singular. */
bool tbvp_blocks_add(tbvp_blocks *blocks, const tbvp_lapack *lapack, size_t interval,
                     const double *equations);

/* Where interval i's right-hand side [n] goes, and where node i's u [n] and p [np] come out. */
static inline double *tbvp_blocks_node(const tbvp_blocks *blocks, size_t i) {
    return blocks->vector + i * blocks->width;
}

void tbvp_blocks_solve(tbvp_blocks *blocks, const double *bc_right);

#endif
