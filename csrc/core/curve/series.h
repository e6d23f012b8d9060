/* Arithmetic on power series, as Taylor coefficients [order + 1]. */
#ifndef TBVP_SERIES_H
#define TBVP_SERIES_H

#include <math.h>

#include "tbvp.h"

/* series /= divisor */
static inline void tbvp_series_divide(double *series, const double *divisor, int order) {
    for (int d = 0; d <= order; d++) {
        for (int e = 0; e < d; e++)
            series[d] -= series[e] * divisor[d - e];
        series[d] /= divisor[0];
    }
}

/* series = 1 / series */
static inline void tbvp_series_invert(double *series, int order) {
    double divisor[TBVP_MAX_DERIVATIVE + 1] = {0};
    for (int d = 0; d <= order; d++) {
        divisor[d] = series[d];
        series[d] = d == 0;
    }
    tbvp_series_divide(series, divisor, order);
}

/* series = factor * exp(series) */
static inline void tbvp_series_exponentiate(double *series, double factor, int order) {
    double rate[TBVP_MAX_DERIVATIVE + 1];
    series[0] = factor * exp(series[0]);
    for (int d = 1; d <= order; d++) {
        rate[d] = d * series[d];
        series[d] = 0;
        for (int e = 1; e <= d; e++)
            series[d] += rate[e] * series[d - e] / d;
    }
}

#endif
