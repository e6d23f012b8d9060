/* Reading a finished curve: values, derivatives and positions. */
#include "base/common.h"
#include "curve/piece.h"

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

void tbvp_curve_evaluate(const tbvp_curve *curve, int nu, size_t count, const double *x,
                         double *y) {
    tbvp_lobatto lobatto;
    tbvp_lobatto_init(&lobatto, curve->stages);
    size_t interval = 0;
    for (size_t i = 0; i < count; i++) {
        const double fraction = locate(curve, &lobatto, x[i], &interval);
        const tbvp_piece piece = tbvp_curve_piece(curve, interval);
        if (nu > 0) {
            derivative(&piece, &lobatto, fraction, nu, y + i * curve->n);
            continue;
        }
        tbvp_basis basis;
        double high, low;
        tbvp_lobatto_basis(&lobatto, fraction, &basis);
        tbvp_piece_point(&piece, fraction, &basis, &high, &low, y + i * curve->n);
    }
}

void tbvp_curve_locate(const tbvp_curve *curve, size_t count, const double *x, int64_t *interval,
                       double *fraction) {
    tbvp_lobatto lobatto;
    tbvp_lobatto_init(&lobatto, curve->stages);
    size_t found = 0;
    for (size_t i = 0; i < count; i++) {
        fraction[i] = locate(curve, &lobatto, x[i], &found);
        interval[i] = (int64_t)found;
    }
}

void tbvp_curve_trace(const tbvp_curve *curve, size_t count, const int64_t *interval,
                      const double *fraction, double *x, double *x_low, double *y, double *speed) {
    tbvp_lobatto lobatto;
    tbvp_lobatto_init(&lobatto, curve->stages);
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
