/* Where the regions of a problem with joints (see tbvp.h) lie on a curve. Both edges of a joint are
 * nodes that hold x. Its intervals carry no equations, and only keep the curve in one piece. */
#ifndef TBVP_REGIONS_H
#define TBVP_REGIONS_H

#include "curve/piece.h"
#include "linalg/block_bidiagonal.h"

/* The intervals of a region; there is one region more than joints. */
tbvp_range tbvp_region_range(const tbvp_problem *problem, const tbvp_curve *curve, size_t region);

/* The region that an interval lies in, or that its joint follows. */
size_t tbvp_region_of(const tbvp_problem *problem, const tbvp_curve *curve, size_t interval);

/* That region's intervals; the whole curve if there are no joints. */
static inline tbvp_range tbvp_region_around(const tbvp_problem *problem, const tbvp_curve *curve,
                                            size_t interval) {
    if (problem->joints == 0)
        return (tbvp_range){0, curve->intervals};
    return tbvp_region_range(problem, curve, tbvp_region_of(problem, curve, interval));
}

bool tbvp_starts_in_joint(const tbvp_problem *problem, const tbvp_curve *curve, size_t interval);

static inline bool tbvp_in_joint(const tbvp_problem *problem, const tbvp_curve *curve,
                                 size_t interval) {
    return problem->joints > 0 && tbvp_starts_in_joint(problem, curve, interval);
}

/* Whether an interval outside the joints may have this axis, counted as in tbvp_chart. */
static inline bool tbvp_axis_allowed(const tbvp_problem *problem, const tbvp_curve *curve,
                                     size_t interval, int axis) {
    return axis == 0 ||
           (axis <= problem->n - problem->auxiliary &&
            !(interval + 1 < curve->intervals && tbvp_in_joint(problem, curve, interval + 1)));
}

/* Puts the points inside each joint on the straight line between its edges. */
void tbvp_joints_straighten(const tbvp_problem *problem, tbvp_curve *curve);

#endif
