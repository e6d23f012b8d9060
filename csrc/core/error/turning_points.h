/* Where a fast mode turns from decaying to growing, the problem may be exponentially ill
 * conditioned. Stiff intervals show neither the growth nor that, and can pin a wrong solution that
 * is perfectly smooth there. */
#ifndef TBVP_TURNING_POINTS_H
#define TBVP_TURNING_POINTS_H

#include "error/local_error.h"

/* On a linearised iterate: marks for refinement the intervals round each such point that are too
 * long to follow the mode, and says if there are any. */
bool tbvp_resolve_turning_points(tbvp_local_error *local, const tbvp_iterate *iterate);

#endif
