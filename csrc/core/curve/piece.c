#include "curve/piece.h"

#include "base/common.h"

/* Enough for bisection alone to reach rounding level. */
#define MAX_FIND_STEPS 64

bool tbvp_pieces_alike(const tbvp_piece *a, const tbvp_piece *b) {
    bool alike =
        a->chart.axis == b->chart.axis && (a->h > 0) == (b->h > 0) &&
        (a->centre && b->centre ? a->centre[0] == b->centre[0] && a->centre[1] == b->centre[1]
                                : a->centre == b->centre);
    for (int k = 0; k < a->n; k++)
        alike &= a->chart.map[k] == b->chart.map[k];
    return alike;
}

double tbvp_piece_end_speed(const tbvp_piece *piece, const tbvp_lobatto *lobatto, bool right) {
    const int last = piece->stages - 1, from = right ? last - 1 : 0;
    if (!piece->centre)
        return piece->chart.axis == 0 ? piece->h
                                      : tbvp_piece_change(piece, 0, from, from + 1) / lobatto->c[1];
    const double change = tbvp_piece_image(piece, 0, from + 1) - tbvp_piece_image(piece, 0, from);
    return change / lobatto->c[1] * tbvp_piece_value(piece, 0, right ? last : 0);
}

void tbvp_shift_distance(const double *centre, double offset, double *x, double *x_low) {
    /* From whichever is nearer, the point or the centre, so that no digit cancels. */
    const double distance = tbvp_distance_from(centre, *x, *x_low);
    const bool from_centre = offset < -0.5;
    if (from_centre) {
        *x = centre[0];
        *x_low = centre[1];
    }
    tbvp_advance(x, x_low, distance * (from_centre ? exp(offset) : expm1(offset)));
}

double tbvp_piece_interpolate(const tbvp_piece *piece, const tbvp_basis *basis, int slot) {
    double sum = basis->bubble * piece->bubble[slot];
    if (slot + 1 != piece->chart.axis && piece->chart.map[slot] == TBVP_PLAIN) {
        for (size_t j = 1; j < (size_t)piece->stages; j++)
            sum += basis->stage[j] * (piece->y[j * piece->n + slot] - piece->y[slot]);
        return sum;
    }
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
        tbvp_piece_shift_x(piece, fraction * piece->h, x, x_low);
    for (int k = 0; k < piece->n; k++) {
        double offset = tbvp_piece_interpolate(piece, basis, k);
        if (k + 1 == axis) {
            tbvp_piece_shift_x(piece, offset, x, x_low);
            offset = fraction * piece->h;
        }
        y[k] = tbvp_map_shift(piece->chart.map[k], piece->y[k], offset);
    }
}

double tbvp_piece_velocity(const tbvp_piece *piece, const tbvp_basis *slope, int coordinate,
                           double x, double x_low, const double *y) {
    const int axis = piece->chart.axis;
    const double rate =
        coordinate == axis
            ? piece->h
            : tbvp_piece_interpolate(piece, slope, tbvp_coordinate_slot(axis, coordinate));
    if (coordinate > 0)
        return tbvp_map_value_rate(piece->chart.map[coordinate - 1], y[coordinate - 1], rate);
    return piece->centre ? rate * tbvp_distance_from(piece->centre, x, x_low) : rate;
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
    if (coordinate == piece->chart.axis)
        for (int d = 0; d <= order; d++)
            series[d] = d == 0 ? fraction * piece->h : d == 1 ? piece->h : 0;
    else
        slot_series(piece, lobatto, tbvp_coordinate_slot(piece->chart.axis, coordinate), fraction,
                    order, series);
    tbvp_map_shift_series(tbvp_piece_map(piece, coordinate), tbvp_piece_value(piece, coordinate, 0),
                          order, series);
}

double tbvp_piece_find(const tbvp_piece *piece, const tbvp_lobatto *lobatto, int coordinate,
                       double offset) {
    if (coordinate == piece->chart.axis)
        return offset / piece->h;
    const int slot = tbvp_coordinate_slot(piece->chart.axis, coordinate);
    const double whole = tbvp_piece_offset(piece, slot, piece->stages - 1);
    double fraction = offset / whole, low = 0, high = 1;
    if (!(fraction > 0 && fraction < 1))
        return fraction;
    for (int step = 0; step < MAX_FIND_STEPS; step++) {
        double series[2];
        slot_series(piece, lobatto, slot, fraction, 1, series);
        const double excess = series[0] - offset, next = fraction - excess / series[1];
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
            double x = piece->x[0], x_low = piece->x_low[0];
            tbvp_piece_shift_x(piece, offset, &x, &x_low);
            piece->x[j] = x;
            piece->x_low[j] = x_low;
        } else {
            piece->y[(size_t)j * piece->n + axis - 1] = piece->y[axis - 1] + offset;
        }
    }
}
