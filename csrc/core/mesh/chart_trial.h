/* How smooth one interval of a solved curve would be in another chart. */
#ifndef TBVP_CHART_TRIAL_H
#define TBVP_CHART_TRIAL_H

#include "newton/tolerance.h"

typedef struct {
    const tbvp_iterate *iterate;
    const tbvp_tolerance *tolerance;
    size_t interval;
    bool endless;                   /* it lies on a power law that no exponential tail cuts off */
    tbvp_piece piece;               /* with the chart on trial */
    double weight[TBVP_MAX_STAGES]; /* of the highest divided difference along its axis */
} tbvp_trial;

/* Whether values[stages][n] keep one sign in a component, and never vanish. */
bool tbvp_keeps_sign(const tbvp_piece *piece, const double *values, int k);

/* Puts an axis on trial, with x measured from `centre` unless that is NULL. False unless the axis
 * is strictly monotone and the centre lies outside the interval. Components start plain, in
 * map[n]. */
bool tbvp_trial_begin(tbvp_trial *trial, int axis, const double *centre, uint8_t *map);

/* Whether a component is far enough from zero for a map. */
bool tbvp_trial_allows(const tbvp_trial *trial, int k, tbvp_map map);

/* A slot's top coefficient over its tolerance. It varies as the length to the power `stages`. */
double tbvp_trial_roughness(const tbvp_trial *trial, int slot);

/* Whether the chart has a logarithm, and makes the curve a straight line to within the tolerance.
 */
bool tbvp_trial_is_straight(const tbvp_trial *trial);

#endif
