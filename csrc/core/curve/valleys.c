#include "curve/valleys.h"

#include "base/common.h"

/* A valley within this many of its narrowest intervals of an end belongs to that end. */
#define NEAR_WALL 10

double tbvp_finest_width(const tbvp_curve *curve, size_t interval) {
    const size_t first = interval * (curve->stages - 1), last = first + curve->stages - 1;
    const double *x = curve->x, *x_low = curve->x_low, *centre = tbvp_curve_centre(curve, interval);
    const double width = (x[last] - x[first]) + (x_low[last] - x_low[first]);
    if (!centre)
        return width;
    return smaller(smaller(fabs(tbvp_distance_from(centre, x[first], x_low[first])),
                           fabs(tbvp_distance_from(centre, x[last], x_low[last]))),
                   width);
}

bool tbvp_valley_next(const tbvp_curve *curve, size_t first, size_t end, double depth,
                      tbvp_valley *valley) {
    if (valley->high == end)
        return false;
    valley->low = valley->narrowest = valley->high > 0 ? valley->high - 1 : first;
    /* Down to a floor and up to a ridge, each confirmed by what follows it. */
    double floor = INFINITY, ridge = 0;
    bool rising = false;
    for (size_t i = valley->low; i < end; i++) {
        const double width = tbvp_finest_width(curve, i);
        if (rising && depth * width < ridge)
            return true;
        if (!rising && width < floor) {
            floor = width;
            valley->narrowest = i;
        }
        if (width > ridge || (!rising && width > depth * floor)) {
            ridge = width;
            valley->high = i + 1;
        }
        rising |= width > depth * floor;
    }
    valley->high = end;
    return depth * floor < ridge;
}

static double node_distance(const tbvp_curve *curve, const double *centre, size_t node) {
    const size_t point = node * (curve->stages - 1);
    return tbvp_distance_from(centre, curve->x[point], curve->x_low[point]);
}

static void centre_on(const tbvp_curve *curve, size_t node, double *centre) {
    centre[0] = curve->x[node * (curve->stages - 1)];
    centre[1] = curve->x_low[node * (curve->stages - 1)];
}

bool tbvp_valley_centre(const tbvp_curve *curve, const tbvp_valley *valley, size_t left,
                        size_t right, double *centre) {
    const double width = tbvp_finest_width(curve, valley->narrowest);
    centre_on(curve, valley->narrowest, centre);
    const double to_left = -node_distance(curve, centre, 0);
    centre_on(curve, valley->narrowest + 1, centre);
    const double to_right = node_distance(curve, centre, curve->intervals);
    const bool at_wall = smaller(to_left, to_right) <= NEAR_WALL * width;
    centre_on(curve, !at_wall ? left : to_left < to_right ? 0 : curve->intervals, centre);
    if (!at_wall)
        tbvp_advance(centre, centre + 1, node_distance(curve, centre, right) / 2);
    return at_wall;
}
