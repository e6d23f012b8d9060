/* The equations' derivatives at every point of a curve: the user's, or by differences. */
#ifndef TBVP_JACOBIAN_H
#define TBVP_JACOBIAN_H

#include "equations/colouring.h"

typedef struct {
    double *by_y; /* [points][n][n] */
    double *by_p; /* [points][n][np] */
    double *by_x; /* [points][n], if has_x: only a swap needs it */
    bool has_x;
    tbvp_pattern pattern;          /* of by_y and by_p */
    double *x, *x_low, *y, *f, *p; /* a batch of displaced points */
    tbvp_colouring colouring;
    tbvp_lost_steps lost_steps;
} tbvp_jacobian;

/* Steps are relative to each unknown, or to least_size[n + np] where that is larger, and are
 * lengthened where rounding swallows them.
 * Unless have_f, f[points][n] is evaluated too, in the same calls. */
tbvp_status tbvp_jacobian_update(tbvp_jacobian *jacobian, tbvp_equations *equations,
                                 const tbvp_curve *curve, const double *p, const double *least_size,
                                 bool have_f, double *f);

#endif
