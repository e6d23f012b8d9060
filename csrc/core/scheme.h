/* The collocation equations, each interval in its chart, and their Newton steps.
 *
 * Each point has n unknowns, since it holds one coordinate fixed: the axis of its owner, the
 * interval that it ends or lies in, or x at the curve's two ends. A step is step[points][n]
 * followed by np entries, in the owner's scaled coordinates (see tbvp_chart_stretch). Inner stages
 * are eliminated interval by interval, which leaves the block solver the nodes. */
#ifndef TBVP_SCHEME_H
#define TBVP_SCHEME_H

#include "blocks.h"
#include "condenser.h"
#include "iterate.h"

typedef struct {
    tbvp_iterate *iterate;
    double *scale;   /* [intervals][1 + n]: the local size of each coordinate */
    double *p_scale; /* [np] */
    tbvp_condenser condenser;
    double *row_factors; /* [intervals][(stages - 1) n], then [n + np] for the conditions */
    tbvp_blocks blocks;
    double *scratch;
} tbvp_scheme;

static inline size_t tbvp_step_size(const tbvp_iterate *iterate) {
    return tbvp_curve_points(&iterate->curve) * iterate->n + iterate->np;
}

/* The coordinate that a point of an interval holds fixed. */
static inline int tbvp_fixed_coordinate(const tbvp_curve *curve, size_t interval, size_t point) {
    return point == 0 || point + 1 == tbvp_curve_points(curve) ? 0 : curve->axis[interval];
}

static inline const double *tbvp_scheme_scale(const tbvp_scheme *scheme, size_t interval) {
    return scheme->scale + interval * (scheme->iterate->n + 1);
}

/* Scales, assembles and factors at the iterate's last linearisation. */
tbvp_status tbvp_scheme_factor(tbvp_scheme *scheme);

/* The step that those factors give for the residual of the iterate's last evaluation. */
void tbvp_scheme_solve(tbvp_scheme *scheme, double *step);

/* How much those factors magnify a change in the boundary data, relative to the curve's size.
 * The change that they make of it goes to `step`, unless that is NULL. */
double tbvp_scheme_sensitivity(tbvp_scheme *scheme, double *step);

#endif
