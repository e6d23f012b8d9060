/* Each interval's own error, read from how fast the Legendre coefficients of its polynomials
 * decay. It costs no call and places the mesh; only global_error.h can declare success. */
#ifndef TBVP_LOCAL_ERROR_H
#define TBVP_LOCAL_ERROR_H

#include "newton/tolerance.h"

typedef struct {
    double excess;    /* the error over the tolerance */
    double decay;     /* from one coefficient to the next, up to 1 */
    double stiffness; /* as in stiffness.h */
} tbvp_local_error;

typedef struct {
    tbvp_local_error *interval; /* [intervals] */
    double worst;               /* the largest excess */
    /* The largest error beyond tolerance, relative to the curve's own size. It falls for as long
     * as refining helps. */
    double outstanding;
    /* The greatest stiffness among intervals whose error leaves hardly a digit. */
    double unresolved_stiffness;
    double *scratch;
} tbvp_local_errors;

/* An interval this stiff follows only the slow part of the solution. The bound is where the bubble
 * begins to magnify the error of the nodes. */
static inline bool tbvp_is_stiff(double stiffness, int stages) {
    return !(stiffness <= 8 * stages);
}

/* Completes a solved curve's polynomials. Stiff intervals get no bubble. */
tbvp_status tbvp_local_errors_set_bubbles(tbvp_local_errors *errors, tbvp_iterate *iterate);

/* A Jacobian that stands out at one or two points may be the foot of a feature that lies between
 * them, which no estimate would see. Marks such intervals for refinement, and says if any. */
bool tbvp_local_errors_find_spikes(tbvp_local_errors *errors, const tbvp_iterate *iterate);

/* Sets the bubbles too, and updates the tolerance. */
tbvp_status tbvp_local_errors_update(tbvp_local_errors *errors, tbvp_iterate *iterate,
                                     tbvp_tolerance *tolerance);

#endif
