#include "curve/valleys.h"

#include "base/common.h"

/* A valley within this many of its narrowest intervals of a wall belongs to that wall. */
#define NEAR_WALL 10
/* A power law keeps the intervals on its flank at least this stiff. */
#define FLANK_STIFFNESS 0.05
/* A layer's centre is the middle of the intervals up to this much wider than its narrowest. */
#define CORE_SPAN 4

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
    const double to_left = -node_distance(curve, centre, valley->walls[0]);
    centre_on(curve, valley->narrowest + 1, centre);
    const double to_right = node_distance(curve, centre, valley->walls[1]);
    const bool at_wall = smaller(to_left, to_right) <= NEAR_WALL * width;
    centre_on(curve, !at_wall ? left : valley->walls[to_left >= to_right], centre);
    if (!at_wall)
        tbvp_advance(centre, centre + 1, node_distance(curve, centre, right) / 2);
    return at_wall;
}

static bool is_power_law(const tbvp_curve *curve, const double *stiffness,
                         const tbvp_valley *valley) {
    const double width = tbvp_finest_width(curve, valley->narrowest);
    double fastest = 0, slowest = INFINITY;
    for (size_t i = valley->low; i < valley->high; i++) {
        if (tbvp_curve_centre(curve, i) || curve->axis[i] != 0)
            return true;
        if (tbvp_finest_width(curve, i) <= CORE_SPAN * width)
            fastest = larger(stiffness[i] / tbvp_finest_width(curve, i), fastest);
        else if (tbvp_finest_width(curve, i) > TBVP_POWER_SPAN * width &&
                 stiffness[i] > FLANK_STIFFNESS)
            slowest = smaller(stiffness[i] / tbvp_finest_width(curve, i), slowest);
    }
    return fastest > TBVP_POWER_SPAN * slowest;
}

tbvp_power_law tbvp_valley_power_law(const tbvp_curve *curve, const tbvp_valley *valley,
                                     const double *stiffness) {
    if (!is_power_law(curve, stiffness, valley))
        return (tbvp_power_law){0};
    const double widest = CORE_SPAN * tbvp_finest_width(curve, valley->narrowest);
    size_t left = valley->narrowest, right = left + 1;
    while (left > valley->low && tbvp_finest_width(curve, left - 1) <= widest)
        left--;
    while (right < valley->high && tbvp_finest_width(curve, right) <= widest)
        right++;
    tbvp_power_law found = {.low = valley->low, .high = valley->high};
    found.at_wall = tbvp_valley_centre(curve, valley, left, right, found.centre);
    found.pinned = found.at_wall || curve->axis[valley->narrowest] == 0;
    /* One that is in use stays, if it is still in the core. */
    for (size_t i = valley->low; i < valley->high && !found.at_wall; i++) {
        const double *held = tbvp_curve_centre(curve, i);
        if (held && fabs(tbvp_distance_from(found.centre, held[0], held[1])) < widest / 2) {
            copy_doubles(found.centre, held, 2);
            break;
        }
    }
    return found;
}
