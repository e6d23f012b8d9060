/* Layers, as valleys in the widths of a curve's intervals. */
#ifndef TBVP_VALLEYS_H
#define TBVP_VALLEYS_H

#include "curve/piece.h"

/* The floor is the interval `narrowest`, and the sides reach from `low` to before `high`. Two
 * neighbours share the ridge between them. */
typedef struct {
    size_t low, narrowest, high;
    size_t walls[2]; /* the nodes at the ends of the curve, or of the region; set by the caller */
} tbvp_valley;

/* An interval's width, or for one that spans decades of distance, that of its first e-fold. */
double tbvp_finest_width(const tbvp_curve *curve, size_t interval);

/* Finds the next valley among the intervals from `first` to `end` that has a side `depth` times as
 * high as its floor. `valley` is the last one found, or zeroed but for its walls. */
bool tbvp_valley_next(const tbvp_curve *curve, size_t first, size_t end, double depth,
                      tbvp_valley *valley);

/* Sets centre[2] to the wall that the valley belongs to and returns true, or else to
 * the middle between two nodes. */
bool tbvp_valley_centre(const tbvp_curve *curve, const tbvp_valley *valley, size_t left,
                        size_t right, double *centre);

/* An exponential layer has one rate, and a graded mesh serves it well. Charts are for layers whose
 * widths and rates both span more than this. */
#define TBVP_POWER_SPAN 100

/* A layer that follows a power of the distance from a centre. */
typedef struct {
    size_t low, high; /* its intervals */
    double centre[2];
    bool at_wall;
    bool pinned; /* one with a swapped core can move, and would leave its centre behind */
} tbvp_power_law;

/* The valley as such a layer, or as one without intervals. stiffness[intervals] is each one's rate
 * times its length. */
tbvp_power_law tbvp_valley_power_law(const tbvp_curve *curve, const tbvp_valley *valley,
                                     const double *stiffness);

#endif
