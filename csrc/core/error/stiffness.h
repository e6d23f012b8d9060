/* How fast the linearised equations move, in a measure that no change of units affects. */
#ifndef TBVP_STIFFNESS_H
#define TBVP_STIFFNESS_H

#include "problem/iterate.h"

static inline size_t tbvp_stiffness_scratch(const tbvp_iterate *iterate) {
    return (size_t)iterate->n * (iterate->n + iterate->np + 4) + 1;
}

/* |h| times the spectral radius of |J| at one stage of an interval, in the interval's chart. */
double tbvp_stiffness(const tbvp_iterate *iterate, const tbvp_piece *piece, int stage,
                      double *scratch);

#endif
