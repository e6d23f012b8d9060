/* Small helpers that every part of the core uses. */
#ifndef TBVP_COMMON_H
#define TBVP_COMMON_H

#include <float.h>
#include <math.h>
#include <string.h>

#include "base/portable.h"
#include "tbvp.h"

/* Returns from the caller with any status but TBVP_OK. */
#define TBVP_TRY(call)                                                                             \
    do {                                                                                           \
        const tbvp_status tried = (call);                                                          \
        if (tried != TBVP_OK)                                                                      \
            return tried;                                                                          \
    } while (0)

/* Sizes are floored here, so that their reciprocals stay finite with room to spare. */
#define TBVP_TINY 1e-300

/* Unlike fmax and fmin these are single instructions. With a NaN they give b. */
static inline double larger(double a, double b) {
    return a > b ? a : b;
}

static inline double smaller(double a, double b) {
    return a < b ? a : b;
}

static inline double clamp(double value, double low, double high) {
    return smaller(larger(value, low), high);
}

/* Numbers between 1 and 2 with no simple relation, for a direction in which nothing cancels. */
static inline double tbvp_irregular(size_t index) {
    const double turns = 0.6180339887498949 * (double)(index + 1);
    return 1 + turns - floor(turns);
}

/* Evenly between -1 and 1, by Knuth's linear congruence. The same state gives the same numbers. */
static inline double tbvp_random(uint64_t *state) {
    *state = *state * 6364136223846793005U + 1442695040888963407U;
    return (double)(*state >> 11) * 0x1p-52 - 1;
}

static inline void copy_doubles(double *to, const double *from, size_t count) {
    if (count > 0)
        memcpy(to, from, count * sizeof *to);
}

/* The index of the first NaN or infinity, or count. */
static inline size_t first_not_finite(const double *values, size_t count) {
    /* Four at a time: a product with zero is zero unless it is NaN. */
    size_t i = 0;
    while (i + 4 <= count &&
           (0 * values[i] + 0 * values[i + 1]) + (0 * values[i + 2] + 0 * values[i + 3]) == 0)
        i += 4;
    while (i < count && isfinite(values[i]))
        i++;
    return i;
}

static inline tbvp_status tbvp_poll(const tbvp_host *host) {
    return host->poll && host->poll(host->context) ? TBVP_ABORTED : TBVP_OK;
}

#endif
