/* The lattice of a blur (blur.h), fitted to an iterate and to the edges of fun's domain. */
#ifndef TBVP_LATTICE_H
#define TBVP_LATTICE_H

#include "problem/iterate.h"

typedef struct {
    tbvp_iterate *iterate;
    tbvp_blur blur;
    double width;  /* the spacing over each component's range */
    double *y, *f; /* scratch */
} tbvp_lattice;

/* Blurs the iterate's equations, which then point into the lattice. Edges are sought only if fun's
 * domain is `bounded`. */
tbvp_status tbvp_lattice_lay(tbvp_lattice *lattice, tbvp_iterate *iterate, bool bounded,
                             double width);

/* Scales it by a power of 2, and finds the edges again. */
tbvp_status tbvp_lattice_scale(tbvp_lattice *lattice, double factor);

#endif
