#include "curve/piece.h"

#include "base/common.h"

/* Enough for bisection alone to reach rounding level. */
#define MAX_FIND_STEPS 64

double tbvp_piece_interpolate(const tbvp_piece *piece, const tbvp_basis *basis, int slot) {
    double sum = basis->bubble * piece->bubble[slot];
    for (int j = 1; j < piece->stages; j++)
        sum += basis->stage[j] * tbvp_piece_offset(piece, slot, j);
    return sum;
}

void tbvp_piece_point(const tbvp_piece *piece, double fraction, const tbvp_basis *basis, double *x,
                      double *x_low, double *y) {
    const int end = fraction == 1 ? piece->stages - 1 : 0, axis = piece->chart.axis;
    *x = piece->x[end];
    *x_low = piece->x_low[end];
    if (fraction == 0 || fraction == 1) {
        for (int k = 0; k < piece->n; k++)
            y[k] = piece->y[(size_t)end * piece->n + k];
        return;
    }
    if (axis == 0)
        tbvp_advance(x, x_low, fraction * piece->h);
    for (int k = 0; k < piece->n; k++) {
        const double offset = tbvp_piece_interpolate(piece, basis, k);
        if (k + 1 == axis) {
            tbvp_advance(x, x_low, offset);
            y[k] = piece->y[k] + fraction * piece->h;
        } else {
            y[k] = tbvp_map_shift(piece->chart.map[k], piece->y[k], offset);
        }
    }
}

/* Sums Lagrange's form factor by factor, on series instead of numbers. */
static void slot_series(const tbvp_piece *piece, const tbvp_lobatto *lobatto, int slot,
                        double fraction, int order, double *series) {
    double offsets[TBVP_MAX_STAGES], product[TBVP_MAX_DERIVATIVE + 1];
    tbvp_piece_offsets(piece, slot, offsets);
    for (int d = 0; d <= order; d++) {
        series[d] = 0;
        product[d] = d == 0;
    }
    for (int j = 0; j < piece->stages; j++) {
        const double gap = fraction - lobatto->c[j], weight = offsets[j] * lobatto->barycentric[j];
        for (int d = order; d >= 0; d--) {
            series[d] = series[d] * gap + (d > 0 ? series[d - 1] : 0) + weight * product[d];
            product[d] = product[d] * gap + (d > 0 ? product[d - 1] : 0);
        }
    }
    for (int d = 0; d <= order; d++)
        series[d] += piece->bubble[slot] * lobatto->barycentric[0] * product[d];
}

void tbvp_piece_series(const tbvp_piece *piece, const tbvp_lobatto *lobatto, int coordinate,
                       double fraction, int order, double *series) {
    if (coordinate == piece->chart.axis) {
        for (int d = 0; d <= order; d++)
            series[d] = d == 0 ? fraction * piece->h : d == 1 ? piece->h : 0;
        return;
    }
    const int slot = tbvp_coordinate_slot(piece->chart.axis, coordinate);
    slot_series(piece, lobatto, slot, fraction, order, series);
    tbvp_map_shift_series(piece->chart.map[slot], piece->y[slot], order, series);
}

double tbvp_piece_find(const tbvp_piece *piece, const tbvp_lobatto *lobatto, int coordinate,
                       double change) {
    if (coordinate == piece->chart.axis)
        return change / piece->h;
    const double whole = tbvp_piece_change(piece, coordinate, 0, piece->stages - 1);
    double fraction = change / whole, low = 0, high = 1;
    if (!(fraction > 0 && fraction < 1))
        return fraction;
    if (coordinate > 0 && piece->chart.map[coordinate - 1] != TBVP_PLAIN)
        change += piece->y[coordinate - 1];
    for (int step = 0; step < MAX_FIND_STEPS; step++) {
        double series[2];
        tbvp_piece_series(piece, lobatto, coordinate, fraction, 1, series);
        const double excess = series[0] - change, next = fraction - excess / series[1];
        /* Newton's next error is the square of this one, which is below rounding. */
        if (fabs(next - fraction) <= 1e-9 * fraction)
            return clamp(next, low, high);
        if ((excess > 0) == (whole > 0))
            high = fraction;
        else
            low = fraction;
        fraction = next > low && next < high ? next : (low + high) / 2;
    }
    return fraction;
}

void tbvp_piece_align(const tbvp_piece *piece, const tbvp_lobatto *lobatto) {
    const int axis = piece->chart.axis;
    for (int j = 1; j < piece->stages - 1; j++) {
        const double offset = lobatto->c[j] * piece->h;
        if (axis == 0) {
            piece->x[j] = piece->x[0];
            piece->x_low[j] = piece->x_low[0];
            tbvp_advance(piece->x + j, piece->x_low + j, offset);
        } else {
            piece->y[(size_t)j * piece->n + axis - 1] = piece->y[axis - 1] + offset;
        }
    }
}
