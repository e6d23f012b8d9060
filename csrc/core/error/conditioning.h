/* Whether the equations hold their solution in place. A small Newton step proves nothing along a
 * mode that the problem leaves all but free, and that only the mesh or the Jacobian's errors pin.
 */
#ifndef TBVP_CONDITIONING_H
#define TBVP_CONDITIONING_H

#include "newton/newton.h"

/* Above this sensitivity, the errors of the Jacobian or the mesh may be all that keeps it finite.
 */
#define TBVP_DELICATE 1e6

/* Of a mesh's factors, as in scheme.h. */
typedef struct {
    double sensitivity, condition;
} tbvp_conditioning;

static inline tbvp_conditioning tbvp_conditioning_of(tbvp_scheme *scheme) {
    return (tbvp_conditioning){tbvp_scheme_sensitivity(scheme, NULL),
                               tbvp_scheme_condition(scheme, NULL)};
}

/* With the halved mesh's factors and Newton step at hand, and the curve's relative error. Leaves
 * the curve as it was, and spoils f. */
tbvp_status tbvp_is_determined(tbvp_newton *newton, tbvp_conditioning coarse,
                               tbvp_conditioning halved, double error, bool *determined);

/* Whether a free mode only scales an uncoupled part of an eigenproblem, whose eigenvalue another
 * part fixes. Any amplitude then solves it exactly. Within one part, a free mode may instead mean
 * two eigenvalues too close to tell apart, of whose modes the curve is a mixture. */
tbvp_status tbvp_is_shared_eigenvalue(tbvp_newton *newton, bool *shared);

#endif
