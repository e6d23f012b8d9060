/* The global error: how far a Newton step on the halved mesh moves the curve. The step sees the
 * polynomials between the nodes, errors carried in from elsewhere, what Newton left, and rounding.
 * To that is added the effect of what the halved mesh misses too (observed_rate.h and scan.h).
 */
#ifndef TBVP_GLOBAL_ERROR_H
#define TBVP_GLOBAL_ERROR_H

#include "error/conditioning.h"
#include "error/scan.h"

typedef struct {
    double *excess; /* [intervals]: the error over the tolerance */
    double *own;    /* [intervals]: the part of that which vanishes at the interval's nodes */
    double worst;   /* of excess, and of the parameters */
    int component;  /* where the worst lies, and... */
    double x;
    bool undetermined; /* as conditioning.h finds; like the next, set only once `worst` is small */
    tbvp_conditioning conditioning; /* on the halved mesh */
    bool found_between;             /* the scan found something that the points had missed */
    tbvp_scan scan;
    double *scratch, *missed;
} tbvp_global_error;

typedef struct {
    /* Take two more steps, to find a mode that Newton hardly moves because the Jacobian is wrong
     * or nearly singular. */
    bool wary;
    /* Look for every source of error, even once the tolerance is known to be missed. */
    bool thorough;
    /* Start with the parameters this share of their tolerance off. Where solutions are not
     * isolated, the Jacobian is singular at them but not beside them, and a step from there that
     * lands close still shows that the curve is close to one. */
    double aside;
    /* That of the mesh itself. If the halved mesh's is far greater, the mesh has pinned
     * something that the problem leaves all but free, and a small step proves nothing. */
    tbvp_conditioning conditioning;
} tbvp_scrutiny;

/* The iterate must be solved, with its bubbles set. It keeps its curve but loses f and the
 * Jacobians; `spare` is a state to work in. An error that cannot be estimated is infinite. */
tbvp_status tbvp_global_error_estimate(tbvp_global_error *global, tbvp_newton *newton,
                                       tbvp_scrutiny scrutiny, tbvp_state *spare);

#endif
