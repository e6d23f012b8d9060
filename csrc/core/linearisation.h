/* The core's second entry point: a problem linearised at a curve, with factors that outlast the
 * call. A step is as in newton/scaling.h, and means something only to the factors that made it. */
#ifndef TBVP_LINEARISATION_H
#define TBVP_LINEARISATION_H

#include "newton/scheme.h"

/* It points into itself. Its host, problem and settings must outlive it. */
typedef struct {
    tbvp_pool pool;
    tbvp_work work;
    tbvp_trouble trouble;
    tbvp_iterate iterate; /* at `base` between calls */
    tbvp_scheme scheme;
    tbvp_state base;
    double *f, *residual; /* at `base` */
    double *other_step;
} tbvp_linearisation;

/* Other values for the base's points and parameters, in its charts. */
typedef struct {
    double *x, *x_low, *y, *p;
} tbvp_values;

/* Linearises at the curve with each interval cut into `parts` of `stages` stages. Whatever the
 * status, tbvp_linearisation_free must follow. */
tbvp_status tbvp_linearise(tbvp_linearisation *linear, const tbvp_host *host,
                           const tbvp_problem *problem, const tbvp_settings *settings,
                           const tbvp_curve *curve, const double *p, int parts, int stages);
void tbvp_linearisation_free(tbvp_linearisation *linear);

/* The Newton step that the factors give for the residual of any problem of the same size, or with
 * NULL for that at the base. */
tbvp_status tbvp_linearisation_step(tbvp_linearisation *linear, const tbvp_problem *problem,
                                    tbvp_values at, double *step);

/* The step that answers forcing[points][n] added to f, and offset[n + np] to the conditions. */
void tbvp_linearisation_force(tbvp_linearisation *linear, const double *forcing,
                              const double *offset, double *step);

/* Moves the values by a step. False if that leaves a chart, or puts nodes out of order. */
bool tbvp_linearisation_move(tbvp_linearisation *linear, const double *step, tbvp_values values);

/* How far a step moves x[points], y[points][n] and p[np], to first order. */
void tbvp_linearisation_displace(const tbvp_linearisation *linear, const double *step, double *x,
                                 double *y, double *p);

/* The sign of the Jacobian of the conditions by y(a) and p along solutions of the equations, as in
 * shooting. So it depends on neither the mesh nor the charts. */
tbvp_status tbvp_linearisation_sign(tbvp_linearisation *linear, int *sign);

#endif
