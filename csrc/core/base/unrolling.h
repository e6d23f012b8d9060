/* Loops over an interval's stages and components are so short that counting costs as much as their
 * work. These macros compile a statement again for the usual sizes, where the loops unroll. */
#ifndef TBVP_UNROLLING_H
#define TBVP_UNROLLING_H

#include <assert.h>

#include "base/common.h"

/* Runs a statement with the number of stages in `s`. */
#define TBVP_WITH_STAGES(stages, statement)                                                        \
    do {                                                                                           \
        TBVP_IF_STAGES(stages, 5, statement)                                                       \
        TBVP_IF_STAGES(stages, 7, statement)                                                       \
        const int s = (stages);                                                                    \
        assert(s >= 2 && s <= TBVP_MAX_STAGES);                                                    \
        statement;                                                                                 \
    } while (0)
#define TBVP_IF_STAGES(stages, constant, statement)                                                \
    if ((stages) == (constant)) {                                                                  \
        const int s = (constant);                                                                  \
        statement;                                                                                 \
        break;                                                                                     \
    }

/* The same with a curve's `n` and `s`. */
#define TBVP_WITH_SIZES(curve, statement)                                                          \
    do {                                                                                           \
        if ((curve)->n == 2) {                                                                     \
            const size_t n = 2;                                                                    \
            TBVP_WITH_STAGES((curve)->stages, statement);                                          \
        } else {                                                                                   \
            const size_t n = (curve)->n;                                                           \
            const int s = (curve)->stages;                                                         \
            statement;                                                                             \
        }                                                                                          \
    } while (0)

#endif
