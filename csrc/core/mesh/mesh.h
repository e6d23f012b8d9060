/* Where the next mesh's nodes go. */
#ifndef TBVP_MESH_H
#define TBVP_MESH_H

#include "error/local_error.h"

/* The wanted length of new intervals within an old one, as a share of it: `size`, except near
 * the ends, from whose `left` and `right` it grows at a bounded rate. */
typedef struct {
    double size, left, right;
    double count; /* how many new intervals that makes */
} tbvp_spacing;

typedef struct {
    tbvp_spacing *spacing; /* [old intervals] */
    tbvp_place *places;    /* [intervals + 1] */
    size_t intervals;
    /* At each open end: the power of the length that its error was seen to go as, if below 1. */
    double tip_order[2];
    double tip[2]; /* the wanted length at each end of the curve, as a share of the old */
} tbvp_mesh;

/* fun sees x rounded, so the points of a shorter interval at an open end could not be told from it.
 */
static inline double tbvp_shortest_open_interval(const tbvp_iterate *iterate, int side) {
    const double ulps = 4096, end = side ? iterate->equations.end : iterate->equations.start;
    return ulps *
           larger(DBL_EPSILON * fabs(end), sqrt(TBVP_TINY) * tbvp_curve_length(&iterate->curve));
}

/* Sets each `size` so that, with the given stages, the errors come to `target` times the
 * tolerance. */
tbvp_status tbvp_mesh_size(tbvp_mesh *mesh, const tbvp_iterate *iterate,
                           const tbvp_local_error *local, int stages, double target);

/* Grades the sizes and places the nodes. A node where the chart changes always stays; with
 * keep_nodes all do, and the intervals with an excess above 1 are sure to be divided.
 * TBVP_MAX_NODES if the mesh would grow beyond the limit. */
tbvp_status tbvp_mesh_place(tbvp_mesh *mesh, const tbvp_iterate *iterate,
                            const tbvp_local_error *local, bool keep_nodes);

/* Keeps the nodes, and adds one at the fraction where[intervals] of each interval, unless 0. */
tbvp_status tbvp_mesh_insert(tbvp_mesh *mesh, const tbvp_iterate *iterate, const double *where);

/* Keeps the nodes, and adds some towards each end where the Jacobian allows a layer much thinner
 * than the mesh. Needs a linearised iterate. */
tbvp_status tbvp_mesh_grade_ends(tbvp_mesh *mesh, const tbvp_iterate *iterate, int stages,
                                 double *scratch);

#endif
