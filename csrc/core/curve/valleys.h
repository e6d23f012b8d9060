/* Layers, as valleys in the widths of a curve's intervals. */
#ifndef TBVP_VALLEYS_H
#define TBVP_VALLEYS_H

#include "curve/piece.h"

/* The floor is the interval `narrowest`, and the sides reach from `low` to before `high`. Two
 * neighbours share the ridge between them. */
typedef struct {
    size_t low, narrowest, high;
} tbvp_valley;

/* An interval's width, or for one that spans decades of distance, that of its first e-fold. */
double tbvp_finest_width(const tbvp_curve *curve, size_t interval);

/* Finds the next valley among the intervals from `first` to `end` that has a side `depth` times as
 * high as its floor. `valley` is the last one found, or zeroed. */
bool tbvp_valley_next(const tbvp_curve *curve, size_t first, size_t end, double depth,
                      tbvp_valley *valley);

/* Sets centre[2] to the end of the curve that the valley belongs to and returns true, or else to
 * the middle between two nodes. */
bool tbvp_valley_centre(const tbvp_curve *curve, const tbvp_valley *valley, size_t left,
                        size_t right, double *centre);

#endif
