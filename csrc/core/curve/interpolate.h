/* One polynomial at many points, at vector speed. */
#ifndef TBVP_INTERPOLATE_H
#define TBVP_INTERPOLATE_H

#include "curve/piece.h"

/* The polynomial through values[stages], at fraction[count] -> out[count], `stride` apart. */
void tbvp_interpolate(const tbvp_lobatto *lobatto, const double *values, size_t count,
                      const double *fraction, double *out, size_t stride);

/* As tbvp_piece_point, at fraction[count] -> x[count], x_low[count], y[count][n]. */
void tbvp_piece_points(const tbvp_piece *piece, const tbvp_lobatto *lobatto, size_t count,
                       const double *fraction, double *x, double *x_low, double *y);

#endif
