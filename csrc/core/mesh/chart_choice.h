/* The choice of a chart for each interval. */
#ifndef TBVP_CHART_CHOICE_H
#define TBVP_CHART_CHOICE_H

#include "mesh/mesh.h"

typedef struct {
    int32_t *axis;  /* [intervals] */
    uint8_t *map;   /* [intervals][n] */
    double *centre; /* [intervals][2] */
    bool on_path;   /* set by the caller: keep each axis, and take no flips */
    bool changed;   /* they differ from the curve's */
    double *scratch;
    uint8_t *trial;
} tbvp_charts;

/* The automatic choice, on an iterate with local errors: in a power law or a long decay, the
 * chart in which the curve is smoothest. It lengthens the wanted spacing by what it gains. */
tbvp_status tbvp_charts_choose(tbvp_charts *charts, const tbvp_iterate *iterate,
                               const tbvp_tolerance *tolerance, const tbvp_local_error *local,
                               tbvp_spacing *spacing);

/* The user's choice, on an evaluated iterate, less the swaps and maps that would divide by zero.
 */
tbvp_status tbvp_charts_ask(tbvp_charts *charts, const tbvp_iterate *iterate);

/* Puts the iterate in the chosen charts; `spare` is a curve to work in. */
tbvp_status tbvp_charts_apply(const tbvp_charts *charts, tbvp_iterate *iterate, tbvp_curve *spare);

#endif
