/* What a chart holds in place of a component y: y itself, or its flip 1 / y. This is the only file
 * that knows the maps apart, so a new one is a value in tbvp_map and a case in each function here.
 *
 * A map's `image` is the unknown that the scheme sees. Its scaled counterpart is the image times
 * tbvp_map_factor, which moves by about 1 when y, of that `size`, changes by its own size. */
#ifndef TBVP_COMPONENT_MAP_H
#define TBVP_COMPONENT_MAP_H

#include "curve/series.h"

static inline double tbvp_map_image(tbvp_map map, double y) {
    return map == TBVP_FLIP ? 1 / y : y;
}

/* The image of `to`, less that of `from`. */
static inline double tbvp_map_offset(tbvp_map map, double from, double to) {
    return map == TBVP_FLIP ? 1 / to - 1 / from : to - from;
}

/* The inverse: the value whose image lies `offset` from that of y. */
static inline double tbvp_map_shift(tbvp_map map, double y, double offset) {
    return map == TBVP_FLIP ? 1 / (1 / y + offset) : y + offset;
}

/* The same for a series of offsets, in place. A plain component is left less y, which keeps the
 * digits of a small change. */
static inline void tbvp_map_shift_series(tbvp_map map, double y, int order, double *series) {
    if (map == TBVP_FLIP) {
        series[0] += 1 / y;
        tbvp_series_invert(series, order);
    }
}

/* The image's rate, from the rate of y. Dividing one factor at a time keeps it in range. */
static inline double tbvp_map_rate(tbvp_map map, double y, double rate) {
    return map == TBVP_FLIP ? -(rate / y) / y : rate;
}

/* The inverse: the rate of y, from the image's. */
static inline double tbvp_map_value_rate(tbvp_map map, double y, double rate) {
    return map == TBVP_FLIP ? -(rate * y) * y : rate;
}

/* The map's second derivative over its first, times a rate of y. */
static inline double tbvp_map_curvature(tbvp_map map, double y, double rate) {
    return map == TBVP_FLIP ? -2 * rate / y : 0;
}

static inline double tbvp_map_factor(tbvp_map map, double size) {
    return map == TBVP_FLIP ? -size : 1 / size;
}

/* How far the image moves, either way, when its scaled counterpart moves by `move`. */
static inline double tbvp_map_unscale(tbvp_map map, double size, double move) {
    return map == TBVP_FLIP ? move / size : move * size;
}

/* How far y moves when the scaled counterpart moves by 1, to first order. */
static inline double tbvp_map_stretch(tbvp_map map, double y, double size) {
    return map == TBVP_FLIP ? y / size * y : size;
}

/* Moves y as its scaled counterpart moves. False if that leaves the map's domain. */
static inline bool tbvp_map_move(tbvp_map map, double *y, double size, double move) {
    if (map == TBVP_PLAIN) {
        *y += move * size;
        return true;
    }
    const double shrink = 1 - move * (*y / size);
    *y /= shrink;
    return shrink > 0;
}

#endif
