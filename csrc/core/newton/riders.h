/* Between a wall and a logarithmic run a coordinate is plain, since it may have a zero there. When
 * a step multiplies the run by exp(m), it would multiply that stretch by 1 + m, and tear it off. So
 * the stretch rides on the run: y + dy becomes (y + dy - m y) exp(m), the same to first order. For
 * x, y is the distance from the wall. */
#ifndef TBVP_RIDERS_H
#define TBVP_RIDERS_H

#include "newton/scaling.h"

/* Before a step is taken, moves each riding stretch by what the step itself will not. */
void tbvp_riders_move(const tbvp_scaling *scaling, const double *step, double damping);

#endif
