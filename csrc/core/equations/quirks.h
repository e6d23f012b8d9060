/* What fun turns out to need, or to be: singular at an end, or dependent on the other points that
 * it is given. Both show only when something goes wrong, so ordinary calls pay nothing. */
#ifndef TBVP_QUIRKS_H
#define TBVP_QUIRKS_H

#include "equations/equations.h"

/* After NaN or infinity in f or its Jacobian at a curve's points. If a singular end or repeated
 * points may be the cause, changes the equations to avoid it and returns TBVP_OK, for another try.
 * `tries` starts at 0 and counts those. f[points][n] is scratch. */
tbvp_status tbvp_quirks_avoid(tbvp_equations *equations, tbvp_points points, const double *p,
                              double *f, int *tries);

/* Finds out whether f at one point depends on the others of a call: on their x, which sets
 * needs_rising_x, or on their y, which sets couples_points. size[n] is that of each component. */
tbvp_status tbvp_quirks_test_neighbours(tbvp_equations *equations, tbvp_points points,
                                        const double *p, const double *size);

#endif
