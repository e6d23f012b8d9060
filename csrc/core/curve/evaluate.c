/* Reading a finished curve: values, derivatives and positions. */
#include "curve/evaluate.h"

#include "base/common.h"
#include "curve/interpolate.h"
#include "curve/piece.h"

/* Points of one interval that are taken together. */
#define RUN 64

static double distance_past_node(const tbvp_curve *curve, size_t node, double x) {
    const size_t point = node * (size_t)(curve->stages - 1);
    return (x - curve->x[point]) - curve->x_low[point];
}

/* `interval` comes in as a hint, since arguments are mostly in order. */
static double locate(const tbvp_curve *curve, const tbvp_lobatto *lobatto, double x,
                     size_t *interval) {
    size_t low = 0, high = curve->intervals;
    const double past_start = distance_past_node(curve, low, x);
    const double past_end = distance_past_node(curve, high, x);
    if (past_start <= 0) {
        high = 1;
    } else if (past_end >= 0) {
        low = high - 1;
    } else if (distance_past_node(curve, *interval, x) >= 0) {
        low = *interval;
        if (low + 2 < high && distance_past_node(curve, low + 2, x) < 0)
            high = low + 2;
    }
    while (high - low > 1) {
        const size_t middle = low + (high - low) / 2;
        if (distance_past_node(curve, middle, x) >= 0)
            low = middle;
        else
            high = middle;
    }
    *interval = low;
    if (past_start == 0 || past_end == 0)
        return past_end == 0;
    const tbvp_piece piece = tbvp_curve_piece(curve, low);
    double offset = tbvp_piece_x_offset(&piece, x, 0);
    /* A logarithm ends at its centre, so outside the curve it is continued by its tangent. */
    if (piece.centre && past_start < 0)
        offset = past_start / tbvp_piece_value(&piece, 0, 0);
    else if (piece.centre && past_end > 0)
        offset = tbvp_piece_image(&piece, 0, piece.stages - 1) +
                 past_end / tbvp_piece_value(&piece, 0, piece.stages - 1);
    return tbvp_piece_find(&piece, lobatto, 0, offset);
}

static void differentiate_series(double *series, int order) {
    for (int d = 0; d < order; d++)
        series[d] = (d + 1) * series[d + 1];
}

/* d/dx is d/dfraction over the speed, applied nu times to truncated series. */
static void derivative(const tbvp_piece *piece, const tbvp_lobatto *lobatto, double fraction,
                       int nu, double *y) {
    double speed[TBVP_MAX_DERIVATIVE + 1], series[TBVP_MAX_DERIVATIVE + 1];
    tbvp_piece_series(piece, lobatto, 0, fraction, nu, speed);
    differentiate_series(speed, nu);
    for (int k = 0; k < piece->n; k++) {
        tbvp_piece_series(piece, lobatto, k + 1, fraction, nu, series);
        for (int order = nu; order > 0; order--) {
            differentiate_series(series, order);
            if (piece->chart.axis != 0 || piece->centre)
                tbvp_series_divide(series, speed, order - 1);
            else
                for (int d = 0; d < order; d++)
                    series[d] /= piece->h;
        }
        y[k] = isnan(fraction) ? NAN : series[0];
    }
}

void tbvp_curve_values(const tbvp_curve *curve, const tbvp_lobatto *lobatto, size_t count,
                       const double *x, double *y) {
    const size_t n = curve->n;
    for (size_t i = 0, interval = 0, run; i < count; i += run) {
        double fraction[RUN], high[RUN], low[RUN];
        fraction[0] = locate(curve, lobatto, x[i], &interval);
        const tbvp_piece piece = tbvp_curve_piece(curve, interval);
        const bool plain_x = piece.chart.axis == 0 && !piece.centre;
        for (run = 1; plain_x && run < RUN && i + run < count; run++) {
            fraction[run] = distance_past_node(curve, interval, x[i + run]) / piece.h;
            if (!(fraction[run] > 0 && distance_past_node(curve, interval + 1, x[i + run]) < 0))
                break;
        }
        tbvp_piece_points(&piece, lobatto, run, fraction, high, low, y + i * n);
    }
}

void tbvp_curve_evaluate(const tbvp_curve *curve, int nu, size_t count, const double *x,
                         double *y) {
    tbvp_lobatto lobatto;
    tbvp_lobatto_init_points(&lobatto, curve->stages);
    if (nu == 0)
        tbvp_curve_values(curve, &lobatto, count, x, y);
    for (size_t i = 0, interval = 0; i < count && nu > 0; i++) {
        const double fraction = locate(curve, &lobatto, x[i], &interval);
        const tbvp_piece piece = tbvp_curve_piece(curve, interval);
        derivative(&piece, &lobatto, fraction, nu, y + i * curve->n);
    }
}

void tbvp_curve_locate(const tbvp_curve *curve, size_t count, const double *x, int64_t *interval,
                       double *fraction) {
    tbvp_lobatto lobatto;
    tbvp_lobatto_init_points(&lobatto, curve->stages);
    size_t found = 0;
    for (size_t i = 0; i < count; i++) {
        fraction[i] = locate(curve, &lobatto, x[i], &found);
        interval[i] = (int64_t)found;
    }
}

void tbvp_curve_trace(const tbvp_curve *curve, size_t count, const int64_t *interval,
                      const double *fraction, double *x, double *x_low, double *y, double *speed) {
    tbvp_lobatto lobatto;
    tbvp_lobatto_init_points(&lobatto, curve->stages);
    for (size_t i = 0; i < count; i++) {
        const tbvp_piece piece = tbvp_curve_piece(curve, (size_t)interval[i]);
        tbvp_basis basis;
        double series[2];
        tbvp_lobatto_basis(&lobatto, fraction[i], &basis);
        tbvp_piece_point(&piece, fraction[i], &basis, x + i, x_low + i, y + i * curve->n);
        tbvp_piece_series(&piece, &lobatto, 0, fraction[i], 1, series);
        speed[i] = series[1];
    }
}
