/* The search for features of fun that lie between all the points of a mesh. It looks at every node
 * of the user's mesh, and leaves no gap as wide as 1 / 500 of the interval. */
#ifndef TBVP_SCAN_H
#define TBVP_SCAN_H

#include "newton/tolerance.h"

typedef struct {
    const tbvp_curve *guess; /* whose nodes are looked at */
    double *where;           /* [intervals / 2]: the fraction at which something was found, or 0 */
    size_t *ends;            /* scratch, like the rest */
    double *x, *values;
} tbvp_scan;

/* On an iterate that is the halved mesh, evaluated, with the tolerance of the mesh itself. Where a
 * slope differs from its polynomial by enough to matter, adds what that could change over the
 * interval to missed[intervals / 2][n], in the interval's chart, and sets `found`. */
tbvp_status tbvp_scan_between_points(tbvp_scan *scan, tbvp_iterate *iterate,
                                     const tbvp_tolerance *tolerance, double *missed, bool *found);

#endif
