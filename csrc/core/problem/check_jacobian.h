/* A check of the user's Jacobians. One that is far too large makes every Newton step, and with
 * them the error estimate, look small. */
#ifndef TBVP_CHECK_JACOBIAN_H
#define TBVP_CHECK_JACOBIAN_H

#include "problem/iterate.h"

/* Compares them at the iterate with a difference in one direction. The problem must be the user's
 * own. Where a callback is not finite they get the benefit of the doubt. */
tbvp_status tbvp_check_jacobians(tbvp_iterate *iterate, bool *sound);

#endif
