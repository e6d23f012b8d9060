/* The unknowns of a Newton step, and their scales.
 *
 * Each point has n unknowns, since it holds one coordinate fixed: the axis of its owner, the
 * interval that it ends or lies in, or x at the curve's two ends. A step is step[points][n]
 * followed by np entries, in the owner's scaled coordinates (see tbvp_chart_stretch). */
#ifndef TBVP_SCALING_H
#define TBVP_SCALING_H

#include "problem/iterate.h"

typedef struct {
    tbvp_iterate *iterate;
    double *scale;   /* [intervals][1 + n]: the local size of each coordinate */
    double *p_scale; /* [np] */
} tbvp_scaling;

static inline size_t tbvp_step_size(const tbvp_iterate *iterate) {
    return tbvp_curve_points(&iterate->curve) * iterate->n + iterate->np;
}

/* The coordinate that a point of an interval holds fixed. */
static inline int tbvp_fixed_coordinate(const tbvp_curve *curve, size_t interval, size_t point) {
    return point == 0 || point + 1 == tbvp_curve_points(curve) ? 0 : curve->axis[interval];
}

static inline const double *tbvp_interval_scale(const tbvp_scaling *scaling, size_t interval) {
    return scaling->scale + interval * (scaling->iterate->n + 1);
}

/* For the iterate as last linearised. `scratch` has room for n numbers. */
tbvp_status tbvp_scaling_update(tbvp_scaling *scaling, double *scratch);

#endif
