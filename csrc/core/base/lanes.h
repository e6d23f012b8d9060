/* Four doubles that go through the same arithmetic, one operation for all. The two forms give the
 * same bits. The vector form is made of macros, since passing one by value depends on the ABI. */
#ifndef TBVP_LANES_H
#define TBVP_LANES_H

#include "base/common.h"

#define TBVP_LANES 4

#if TBVP_GNU_C

typedef double lanes
    __attribute__((vector_size(TBVP_LANES * sizeof(double)), aligned(8), may_alias));
typedef int64_t lane_bits __attribute__((vector_size(sizeof(lanes))));

#define lanes_of(a, b, c, d) ((lanes){(a), (b), (c), (d)})
#define lanes_add(a, b) ((a) + (b))
#define lanes_sub(a, b) ((a) - (b))
#define lanes_mul(a, b) ((a) * (b))
#define lanes_div(a, b) ((a) / (b))
#define lanes_times(a, scalar) ((a) * (scalar))
#define lanes_abs(a) ((lanes)((lane_bits)(a) & INT64_MAX))
#define LANES_PICK(mask, a, b) ((lanes)(((mask) & (lane_bits)(a)) | (~(mask) & (lane_bits)(b))))
#define lanes_larger(a, b) LANES_PICK((lane_bits)((a) > (b)), a, b)
/* Flags, for lanes_any: set unless a <= b, and set in either. */
#define lanes_exceeds(a, b) ((lanes) ~(lane_bits)((a) <= (b)))
#define lanes_either(a, b) ((lanes)((lane_bits)(a) | (lane_bits)(b)))
/* With `value` in the lane given, if there is such a lane. */
#define lanes_with(a, lane, value)                                                                 \
    LANES_PICK((lane_bits)((lane_bits){0, 1, 2, 3} == (int64_t)(lane)), lanes_all(value), a)

#else

typedef struct {
    double lane[TBVP_LANES];
} lanes;

static inline lanes lanes_of(double a, double b, double c, double d) {
    return (lanes){{a, b, c, d}};
}

#define LANES_FUNCTION(name, parameters, expression)                                               \
    static inline lanes name parameters {                                                          \
        for (int l = 0; l < TBVP_LANES; l++)                                                       \
            a.lane[l] = (expression);                                                              \
        return a;                                                                                  \
    }
LANES_FUNCTION(lanes_add, (lanes a, lanes b), a.lane[l] + b.lane[l])
LANES_FUNCTION(lanes_sub, (lanes a, lanes b), a.lane[l] - b.lane[l])
LANES_FUNCTION(lanes_mul, (lanes a, lanes b), a.lane[l] * b.lane[l])
LANES_FUNCTION(lanes_div, (lanes a, lanes b), a.lane[l] / b.lane[l])
LANES_FUNCTION(lanes_times, (lanes a, double scalar), a.lane[l] * scalar)
LANES_FUNCTION(lanes_abs, (lanes a), fabs(a.lane[l]))
LANES_FUNCTION(lanes_larger, (lanes a, lanes b), larger(a.lane[l], b.lane[l]))
LANES_FUNCTION(lanes_exceeds, (lanes a, lanes b), !(a.lane[l] <= b.lane[l]))
LANES_FUNCTION(lanes_either, (lanes a, lanes b), a.lane[l] != 0 || b.lane[l] != 0)
LANES_FUNCTION(lanes_with, (lanes a, int lane, double value), l == lane ? value : a.lane[l])

#endif

#define lanes_all(value) lanes_of(value, value, value, value)

/* From base[at[lane]]. */
#define lanes_gather(base, at)                                                                     \
    lanes_of((base)[(at)[0]], (base)[(at)[1]], (base)[(at)[2]], (base)[(at)[3]])

/* One lane of an entry in an array of lanes, to read or write. */
#define LANE(entry, lane) (((double *)&(entry))[lane])

/* Whether some lane holds anything but +0. */
static inline bool lanes_any(const lanes *entry) {
    uint64_t any = 0;
    for (int l = 0; l < TBVP_LANES; l++) {
        uint64_t bits;
        memcpy(&bits, (const double *)entry + l, sizeof bits);
        any |= bits;
    }
    return any != 0;
}

#endif
