/* The signs of determinants, read from factors. */
#ifndef TBVP_DETERMINANT_H
#define TBVP_DETERMINANT_H

#include "linalg/block_bidiagonal.h"
#include "linalg/condensation.h"

/* Multiplies `sign` by what each interval's elimination did to it: the sign of the determinant of
 * its rows by its inner stages and one node, over that of its condensed rows by that node.
 * Only the intervals in the regions of `blocks` count. */
tbvp_status tbvp_condensation_sign(const tbvp_condensation *condensation, const tbvp_blocks *blocks,
                                   const tbvp_host *host, int *sign);

/* With the intervals' rows before the conditions, and the columns u_1, ..., u_last, u_0, p. So
 * equations u_i+1 - u_i leave the sign of the conditions' derivative by a constant u, and by p. */
int tbvp_blocks_sign(const tbvp_blocks *blocks);

#endif
