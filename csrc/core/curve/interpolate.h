/* One polynomial at many points, at vector speed. */
#ifndef TBVP_INTERPOLATE_H
#define TBVP_INTERPOLATE_H

#include "curve/lobatto.h"

/* The polynomial through values[stages], at fraction[count] -> out[count], `stride` apart. */
void tbvp_interpolate(const tbvp_lobatto *lobatto, const double *values, size_t count,
                      const double *fraction, double *out, size_t stride);

#endif
