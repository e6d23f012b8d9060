#include "curve/interpolate.h"

#include "base/common.h"

/* Points taken together: two vectors' worth, which hides the latency of each. */
#define BLOCK 8

TBVP_VECTORISED void tbvp_interpolate(const tbvp_lobatto *lobatto, const double *values,
                                      size_t count, const double *fraction, double *out,
                                      size_t stride) {
    for (size_t first = 0; first < count; first += BLOCK) {
        const size_t size = count - first < BLOCK ? count - first : BLOCK;
        double at[BLOCK], sum[BLOCK], product[BLOCK];
        for (size_t i = 0; i < BLOCK; i++) {
            product[i] = at[i] = fraction[first + (i < size ? i : 0)];
            sum[i] = 0;
        }
        /* Lagrange's form of the change from the first stage, factor by factor. */
        for (int j = 1; j < lobatto->stages; j++) {
            const double weight = (values[j] - values[0]) * lobatto->barycentric[j];
            const double c = lobatto->c[j];
            for (size_t i = 0; i < BLOCK; i++) {
                sum[i] = sum[i] * (at[i] - c) + weight * product[i];
                product[i] *= at[i] - c;
            }
        }
        for (size_t i = 0; i < size; i++)
            out[(first + i) * stride] = values[0] + sum[i];
    }
}
