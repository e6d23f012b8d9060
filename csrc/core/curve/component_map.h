/* What a chart holds in place of a value y: y itself, its flip 1 / y, or log |y|. The value is a
 * component, or the distance in x from a centre. This is the only file that knows the maps apart,
 * so a new one is a value in tbvp_map and a case in each function here.
 *
 * A map's `image` is the unknown that the scheme sees. Its scaled counterpart is the image times
 * tbvp_map_factor, which moves by about 1 when y, of that `size`, changes by its own size. */
#ifndef TBVP_COMPONENT_MAP_H
#define TBVP_COMPONENT_MAP_H

#include <math.h>

#include "curve/series.h"

static inline double tbvp_map_image(tbvp_map map, double y) {
    return map == TBVP_PLAIN ? y : map == TBVP_FLIP ? 1 / y : log(fabs(y));
}

/* How far the image moves when y changes by its own size, which is what rounding scales with. */
static inline double tbvp_map_magnitude(tbvp_map map, double y) {
    return map == TBVP_PLAIN ? fabs(y) : map == TBVP_FLIP ? fabs(1 / y) : 1;
}

/* The image of `to`, less that of `from`. NaN for a logarithm if their signs differ. */
static inline double tbvp_map_offset(tbvp_map map, double from, double to) {
    return map == TBVP_PLAIN ? to - from : map == TBVP_FLIP ? 1 / to - 1 / from : log(to / from);
}

/* The inverse: the value whose image lies `offset` from that of y. */
static inline double tbvp_map_shift(tbvp_map map, double y, double offset) {
    return map == TBVP_PLAIN  ? y + offset
           : map == TBVP_FLIP ? 1 / (1 / y + offset)
                              : y * exp(offset);
}

/* The same for a series of offsets, in place. A plain component is left less y, which keeps the
 * digits of a small change. */
static inline void tbvp_map_shift_series(tbvp_map map, double y, int order, double *series) {
    if (map == TBVP_FLIP) {
        series[0] += 1 / y;
        tbvp_series_invert(series, order);
    } else if (map == TBVP_LOG) {
        tbvp_series_exponentiate(series, y, order);
    }
}

/* The image's rate, from the rate of y. Dividing one factor at a time keeps it in range. */
static inline double tbvp_map_rate(tbvp_map map, double y, double rate) {
    return map == TBVP_PLAIN ? rate : map == TBVP_FLIP ? -(rate / y) / y : rate / y;
}

/* The inverse: the rate of y, from the image's. */
static inline double tbvp_map_value_rate(tbvp_map map, double y, double rate) {
    return map == TBVP_PLAIN ? rate : map == TBVP_FLIP ? -(rate * y) * y : rate * y;
}

/* The map's second derivative over its first, times a rate of y. */
static inline double tbvp_map_curvature(tbvp_map map, double y, double rate) {
    return map == TBVP_PLAIN ? 0 : map == TBVP_FLIP ? -2 * rate / y : -rate / y;
}

static inline double tbvp_map_factor(tbvp_map map, double size) {
    return map == TBVP_PLAIN ? 1 / size : map == TBVP_FLIP ? -size : 1;
}

/* How far the image moves, either way, when its scaled counterpart moves by `move`. */
static inline double tbvp_map_unscale(tbvp_map map, double size, double move) {
    return map == TBVP_PLAIN ? move * size : map == TBVP_FLIP ? move / size : move;
}

/* How far y moves when the scaled counterpart moves by 1, to first order. */
static inline double tbvp_map_stretch(tbvp_map map, double y, double size) {
    return map == TBVP_PLAIN ? size : map == TBVP_FLIP ? y / size * y : y;
}

/* Moves y as its scaled counterpart moves. False if that leaves the map's domain. */
static inline bool tbvp_map_move(tbvp_map map, double *y, double size, double move) {
    if (map == TBVP_PLAIN) {
        *y += move * size;
        return true;
    }
    if (map == TBVP_LOG) {
        *y *= exp(move);
        return isnormal(*y);
    }
    const double shrink = 1 - move * (*y / size);
    *y /= shrink;
    return shrink > 0;
}

#endif
