/* The swap and the flip.
 *
 * Coordinates count x as 0 and y[k] as k + 1. A chart takes one of them as its axis and keeps the
 * other n in slots: slot k holds y[k], or 1 / y[k] if flipped, or x if y[k] is the axis. */
#ifndef TBVP_CHART_H
#define TBVP_CHART_H

#include "tbvp.h"

static inline int tbvp_slot_coordinate(int axis, int slot) {
    return slot + 1 == axis ? 0 : slot + 1;
}

/* The coordinate must not be the axis. */
static inline int tbvp_coordinate_slot(int axis, int coordinate) {
    return (coordinate == 0 ? axis : coordinate) - 1;
}

static inline bool tbvp_chart_is_identity(int n, tbvp_chart chart) {
    bool identity = chart.axis == 0;
    for (int k = 0; k < n; k++)
        identity &= !chart.flip[k];
    return identity;
}

/* The derivative of a slot along the axis. Dividing one factor at a time keeps it in range. */
static inline double tbvp_chart_slope(tbvp_chart chart, const double *y, const double *f,
                                      int slot) {
    double slope = slot + 1 == chart.axis ? 1 : f[slot];
    if (chart.axis != 0)
        slope /= f[chart.axis - 1];
    return chart.flip[slot] ? -(slope / y[slot]) / y[slot] : slope;
}

/* How far a coordinate moves when its scaled counterpart in the chart moves by 1. That is
 * coordinate / scale, or -scale / coordinate under a flip; scale has n + 1 entries. */
static inline double tbvp_chart_stretch(tbvp_chart chart, const double *y, const double *scale,
                                        int coordinate) {
    if (coordinate == 0 || !chart.flip[coordinate - 1])
        return scale[coordinate];
    return y[coordinate - 1] / scale[coordinate] * y[coordinate - 1];
}

/* Turns jacobian[n][1 + n + np], of f by x, y and p, into that of the scaled slots' slopes by the
 * scaled axis, the scaled slots and p, in place. Scaling first is what keeps it in range. */
void tbvp_chart_jacobian(int n, int np, tbvp_chart chart, const double *y, const double *f,
                         const double *scale, double *jacobian);

#endif
