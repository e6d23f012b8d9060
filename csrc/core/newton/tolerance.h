/* The error allowed in each component on each interval: rtol * (floor + |y|). */
#ifndef TBVP_TOLERANCE_H
#define TBVP_TOLERANCE_H

#include "base/common.h"
#include "problem/iterate.h"

typedef struct {
    /* While searching for a solution, a loose tolerance relative to the curve's own size stands in
     * for the user's. Zero otherwise. */
    double rough;
    double rtol;
    double *allowed; /* [intervals][n] */
    double *peak;    /* scratch */
} tbvp_tolerance;

/* For the iterate's curve as it is now. */
tbvp_status tbvp_tolerance_update(tbvp_tolerance *tolerance, const tbvp_iterate *iterate);

/* The error allowed in a component where it has the value y, on an interval of the curve that the
 * tolerance was made for. Under a map that may be many times what the interval allows everywhere.
 */
static inline double tbvp_tolerance_at(const tbvp_tolerance *tolerance, const tbvp_curve *curve,
                                       size_t interval, int k, double y) {
    const double allowed = tolerance->allowed[interval * curve->n + k];
    return curve->map[interval * curve->n + k] == TBVP_LOG
               ? larger(tolerance->rtol * fabs(y), allowed)
               : allowed;
}

/* The most error that a plain component may have along a power law, however small it is.
 * Infinite if it changes sign, as noise does. */
double tbvp_tolerance_on_flank(const tbvp_piece *piece, int k);

/* The error allowed in a slot, such that no component is read with more than its own. */
double tbvp_tolerance_slot(const tbvp_tolerance *tolerance, const tbvp_piece *piece,
                           size_t interval, const double *f, int slot);

static inline double tbvp_tolerance_parameter(const tbvp_tolerance *tolerance, double p) {
    return tolerance->rtol * (1 + fabs(p));
}

#endif
