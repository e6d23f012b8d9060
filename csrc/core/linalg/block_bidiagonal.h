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
#include "linalg/block_chain.h"

/* Starts a factorization for the regions ranges[regions], which have an interval or more between
 * them. The conditions are bc[regions n + np][2 regions n + np]: by the first node of each region,
 * by the last of each, and by p. */
tbvp_status tbvp_blocks_start(tbvp_blocks *blocks, tbvp_pool *pool, int n, int np, size_t regions,
                              const tbvp_range *ranges, const double *bc);

/* Takes each interval in turn: n equations in u_i, u_i+1 and p, column-major, which between regions
 * are ignored. */
tbvp_status tbvp_blocks_take(tbvp_blocks *blocks, size_t interval, const double *equations);

void tbvp_blocks_solve(tbvp_blocks *blocks, const double *bc_right);

#endif
