/* How far each unknown may reasonably move, in its own units. */
#ifndef TBVP_SIZES_H
#define TBVP_SIZES_H

#include "problem/iterate.h"

/* size[n + np], for a linearised iterate: the largest magnitude of a component, or for one that is
 * as good as zero, and for a parameter, the change in it that the equations would feel. */
void tbvp_natural_sizes(const tbvp_iterate *iterate, double *size);

/* A parameter that is too small for the equations or conditions of a linearised iterate to feel is
 * a rounded zero, and gets a size that they do feel. Returns whether there is any. */
bool tbvp_enlarge_unfelt_parameters(tbvp_iterate *iterate);

#endif
