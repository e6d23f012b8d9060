/* fun with its jumps, kinks and steep roots smoothed: sampled on a lattice in y, and interpolated
 * linearly on the simplices of Kuhn's triangulation. That is continuous whatever fun is, and is
 * fun itself where that is linear. Beyond the edges of fun's domain it is constant. */
#ifndef TBVP_BLUR_H
#define TBVP_BLUR_H

#include "base/pool.h"

typedef struct {
    size_t n;
    double *spacing;    /* [n], each a power of 2; the lattice passes through 0 */
    double *low, *high; /* [n]: the last planes of the lattice on which fun is finite */
    double *steepest;   /* [n]: the largest |f| at the vertices that the last evaluation used */
    double *vertex, *f; /* [count][n]: where fun is wanted next, and room for its values there */
    double *fraction, *share;
} tbvp_blur;

/* Starts an evaluation at y[count][n] into f[count][n]. The caller then evaluates fun at the
 * vertices and adds them, n + 1 times. */
tbvp_status tbvp_blur_begin(tbvp_blur *blur, tbvp_pool *pool, size_t count, const double *y,
                            double *f);
void tbvp_blur_add(const tbvp_blur *blur, size_t count, double *f);

#endif
