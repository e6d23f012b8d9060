/* fun with its jumps, kinks and steep roots smoothed: sampled on a lattice in y, and interpolated
 * linearly on the simplices of Kuhn's triangulation. That is continuous whatever fun is, and is
 * fun itself where that is linear. Beyond the edges of fun's domain it is constant. */
#ifndef TBVP_BLUR_H
#define TBVP_BLUR_H

#include "problem/equations.h"

/* tbvp_equations_evaluate for equations with a blur, in n + 1 calls. */
tbvp_status tbvp_blur_evaluate(tbvp_equations *equations, tbvp_points points, const double *p,
                               double *f);

struct tbvp_blur {
    double *spacing;    /* [n], each a power of 2; the lattice passes through 0 */
    double *low, *high; /* [n]: the last planes of the lattice on which fun is finite */
    double *steepest;   /* [n]: the largest |f| at the vertices that the last evaluation used */
    double *vertex, *fraction, *f, *share; /* scratch */
};

#endif
