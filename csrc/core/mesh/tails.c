#include "mesh/tails.h"

#include "base/common.h"

/* A tail whose relative error is above this has no digit to go by. */
#define NO_DIGIT 1e-2
/* It lies below this share of its component's usual size. */
#define TAIL_SHARE 1e-3
/* This many e-folds for each stage leave it about three digits, enough to take its logarithm. */
#define TAIL_STEP 0.7
/* Down through the range of doubles and up again. A stiffer stretch is no decay. */
#define LONGEST_TAIL 1500

/* A stiff interval without a digit, in a component that is small and must be followed far down. */
static bool in_lost_tail(const tbvp_iterate *iterate, const tbvp_tolerance *tolerance,
                         const tbvp_local_error *local, size_t i) {
    if (!(local[i].excess * tolerance->rtol > NO_DIGIT) ||
        tbvp_curve_is_charted(&iterate->curve, i))
        return false;
    bool small = false;
    for (int k = 0; k < iterate->n; k++)
        small |= TBVP_LONG_DECAY * tbvp_iterate_unit(iterate, k) < iterate->typical[k] &&
                 tolerance->allowed[i * iterate->n + k] <
                     TAIL_SHARE * tolerance->rtol * iterate->typical[k];
    return small;
}

void tbvp_tails_size(const tbvp_iterate *iterate, const tbvp_tolerance *tolerance,
                     const tbvp_local_error *local, int stages, tbvp_spacing *spacing) {
    const size_t intervals = iterate->curve.intervals;
    double folds = 0;
    for (size_t i = 0; i < intervals; i++)
        folds += in_lost_tail(iterate, tolerance, local, i) ? local[i].stiffness : 0;
    for (size_t i = 0; i < intervals && folds > log(TBVP_LONG_DECAY) && folds < LONGEST_TAIL; i++)
        if (in_lost_tail(iterate, tolerance, local, i) && local[i].stiffness > stages)
            spacing[i].size = TAIL_STEP * stages / local[i].stiffness;
}
