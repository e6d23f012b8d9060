#include "mesh/tails.h"

#include "base/common.h"

/* A tail whose relative error is above this has no digit to go by. */
#define NO_DIGIT 1e-2
/* It lies below this share of its component's usual size. */
#define TAIL_SHARE 1e-3
/* This many e-folds for each stage leave it about three digits, enough to take its logarithm. */
#define TAIL_STEP 0.6
/* Down through the range of doubles and up again. A stiffer stretch is no decay. */
#define LONGEST_TAIL 1500
/* An interval that merely carries an error is at most halved. */
#define CARRYING_SIZE 0.5

static bool is_mapped(const tbvp_curve *curve, size_t i) {
    return memchr(curve->map + i * curve->n, TBVP_LOG, curve->n) != NULL;
}

/* The component is small there, and must be followed far down. */
static bool in_tail(const tbvp_iterate *iterate, const tbvp_tolerance *tolerance, size_t i, int k) {
    return TBVP_LONG_DECAY * tbvp_iterate_unit(iterate, k) < iterate->typical[k] &&
           tolerance->allowed[i * iterate->n + k] <
               TAIL_SHARE * tolerance->rtol * iterate->typical[k];
}

bool tbvp_tail_is_lost(const tbvp_iterate *iterate, const tbvp_tolerance *tolerance,
                       const tbvp_local_error *local, size_t i) {
    if (!(local[i].excess * tolerance->rtol > NO_DIGIT) || tolerance->rough > 0 ||
        !tbvp_chart_is_identity(iterate->n, tbvp_curve_chart(&iterate->curve, i)))
        return false;
    bool small = false;
    for (int k = 0; k < iterate->n; k++)
        small |= in_tail(iterate, tolerance, i, k);
    return small;
}

/* A Newton step leaves its rounding of what it removes, so noise that is 200 decades too large
 * takes a dozen steps to go. From zero it takes one. Noise shows by changing sign. */
static void clear_noise(tbvp_iterate *iterate, const tbvp_tolerance *tolerance, size_t i,
                        bool joined) {
    const tbvp_piece piece = tbvp_curve_piece(&iterate->curve, i);
    const int last = piece.stages - 1;
    for (int k = 0; k < piece.n; k++) {
        double *y = piece.y + k;
        int changes = 0;
        for (size_t j = 0; j < (size_t)last; j++)
            changes += (y[j * piece.n] > 0) != (y[(j + 1) * piece.n] > 0);
        if (changes < 2 || !in_tail(iterate, tolerance, i, k))
            continue;
        piece.bubble[k] = 0;
        for (size_t j = !joined; j < (size_t)last + (i + 1 == iterate->curve.intervals); j++)
            y[j * piece.n] = 0;
    }
}

void tbvp_tails_size(tbvp_iterate *iterate, const tbvp_tolerance *tolerance,
                     const tbvp_local_error *local, int stages, tbvp_spacing *spacing) {
    const size_t intervals = iterate->curve.intervals;
    double folds = 0;
    for (size_t i = 0; i < intervals; i++)
        folds += tbvp_tail_is_lost(iterate, tolerance, local, i) ? local[i].stiffness : 0;
    /* The scheme carries a fast mode along a stiff logarithm undamped. That shows as its error, but
     * only the intervals where the mode starts can remove it. */
    for (size_t i = 0; i < intervals; i++)
        if (spacing[i].size < CARRYING_SIZE && local[i].stiffness > 2 * stages &&
            local[i].excess * tolerance->rtol < NO_DIGIT && is_mapped(&iterate->curve, i))
            spacing[i].size = CARRYING_SIZE;
    bool joined = true; /* the node before lies in the tail too */
    for (size_t i = 0; i < intervals && folds > log(TBVP_LONG_DECAY) && folds < LONGEST_TAIL; i++) {
        const bool lost =
            tbvp_tail_is_lost(iterate, tolerance, local, i) && local[i].stiffness > stages;
        if (lost) {
            /* The stiffness is the middle's, and a logarithm's wide end has more. */
            const tbvp_piece piece = tbvp_curve_piece(&iterate->curve, i);
            const double stiffness =
                local[i].stiffness * (piece.centre ? exp(smaller(fabs(piece.h) / 2, 1)) : 1);
            spacing[i].size = TAIL_STEP * stages / stiffness;
            clear_noise(iterate, tolerance, i, joined);
        }
        joined = lost;
    }
}
