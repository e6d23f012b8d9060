/* Measuring the scheme's steps, and moving the iterate by them. */
#ifndef TBVP_STEP_H
#define TBVP_STEP_H

#include "newton/scaling.h"
#include "newton/tolerance.h"

/* Below this norm a step no longer changes a double. */
#define TBVP_ROUNDING_STEP (4 * DBL_EPSILON)

/* The points and parameters that a step starts from. */
typedef struct {
    double *x, *x_low; /* kept only if a swap lets x move */
    double *y, *p;
} tbvp_origin;

tbvp_status tbvp_origin_save(tbvp_origin *origin, const tbvp_iterate *iterate);
void tbvp_origin_restore(const tbvp_origin *origin, tbvp_iterate *iterate);

/* Brings f from the origin to the iterate through the Jacobian, which spares a call. */
void tbvp_origin_extrapolate(const tbvp_origin *origin, tbvp_iterate *iterate);

/* False if a component left its map's domain, or with keep_order if two nodes changed places. */
bool tbvp_step_take(const tbvp_scaling *scaling, const double *step, double damping,
                    bool keep_order);

/* Cuts each entry of a step that would take a component nearly to zero from the side signs[n]. */
void tbvp_step_keep_signs(const tbvp_scaling *scaling, const int8_t *signs, double *step);

/* The root mean square of step - weight * other, relative to each component's local size, or to
 * reach[n] where that is larger. `reach` may be NULL. */
double tbvp_step_norm(const tbvp_scaling *scaling, const double *reach, const double *step,
                      double weight, const double *other);

/* How far the step moves a point of an interval that owns it: in y[n], and in x, which it returns.
 */
double tbvp_step_displace(const tbvp_scaling *scaling, const double *step, size_t interval,
                          size_t point, double *y);

/* The change in y[n] at one x that the step makes near a point of an interval that owns it. */
void tbvp_step_change(const tbvp_scaling *scaling, const double *step, size_t interval,
                      size_t point, double *change);

/* The mean size [n] of the step in each component. */
void tbvp_step_mean(const tbvp_scaling *scaling, const double *step, double *mean);

/* The step's largest ratio to the tolerance. */
double tbvp_step_excess(const tbvp_scaling *scaling, const tbvp_tolerance *tolerance,
                        const double *step);

#endif
