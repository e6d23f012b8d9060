/* The swap, and how it combines with the maps of the components, such as the flip.
 *
 * Coordinates count x as 0 and y[k] as k + 1. A chart takes one of them as its axis and keeps the
 * other n in slots: slot k holds the image of y[k], or x if y[k] is the axis. Where x has a centre,
 * the functions of piece.h take the place of these. */
#ifndef TBVP_CHART_H
#define TBVP_CHART_H

#include "curve/component_map.h"

static inline int tbvp_slot_coordinate(int axis, int slot) {
    return slot + 1 == axis ? 0 : slot + 1;
}

/* The coordinate must not be the axis. */
static inline int tbvp_coordinate_slot(int axis, int coordinate) {
    return (coordinate == 0 ? axis : coordinate) - 1;
}

/* Whether the slot holds its component as it is. */
static inline bool tbvp_slot_is_plain(tbvp_chart chart, int slot) {
    return slot + 1 != chart.axis && chart.map[slot] == TBVP_PLAIN;
}

static inline bool tbvp_chart_is_identity(int n, tbvp_chart chart) {
    bool identity = chart.axis == 0;
    for (int k = 0; k < n; k++)
        identity &= chart.map[k] == TBVP_PLAIN;
    return identity;
}

/* The derivative of a slot along the axis. */
static inline double tbvp_chart_slope(tbvp_chart chart, const double *y, const double *f,
                                      int slot) {
    double slope = slot + 1 == chart.axis ? 1 : f[slot];
    if (chart.axis != 0)
        slope /= f[chart.axis - 1];
    return tbvp_map_rate(chart.map[slot], y[slot], slope);
}

/* How far a coordinate moves when its scaled counterpart in the chart moves by 1. scale has
 * n + 1 entries. */
static inline double tbvp_chart_stretch(tbvp_chart chart, const double *y, const double *scale,
                                        int coordinate) {
    if (coordinate == 0)
        return scale[0];
    return tbvp_map_stretch(chart.map[coordinate - 1], y[coordinate - 1], scale[coordinate]);
}

/* Turns jacobian[n][1 + n + np], of f by x, y and p, into that of the scaled slots' slopes by the
 * scaled axis, the scaled slots and p, in place. Scaling first is what keeps it in range.
 * Unless `distance` is 0, the logarithm of that distance from a centre stands for x. */
void tbvp_chart_jacobian(int n, int np, tbvp_chart chart, double distance, const double *y,
                         const double *f, const double *scale, double *jacobian);

#endif
