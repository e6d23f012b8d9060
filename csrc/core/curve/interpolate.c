#include "curve/interpolate.h"

#include "base/lanes.h"
#include "base/unrolling.h"

/* base + the polynomial that is 0 at the first stage, has offsets[s] at the others, and a bubble.
 * Lagrange's form is summed factor by factor. */
TBVP_SPECIALISED void interpolate(const tbvp_lobatto *lobatto, int s, double base,
                                  const double *offsets, double bubble, size_t count,
                                  const double *fraction, double *restrict out, size_t stride) {
    double weight[TBVP_MAX_STAGES];
    for (int j = 1; j < s; j++)
        weight[j] = offsets[j] * lobatto->barycentric[j];
    for (size_t first = 0; first < count; first += TBVP_LANES) {
        size_t at[TBVP_LANES];
        for (size_t lane = 0; lane < TBVP_LANES; lane++)
            at[lane] = first + lane < count ? first + lane : first;
        const lanes place = lanes_gather(fraction, at);
        lanes product = place, sum = lanes_all(0);
        for (int j = 1; j < s; j++) {
            const lanes gap = lanes_sub(place, lanes_all(lobatto->c[j]));
            sum = lanes_add(lanes_mul(sum, gap), lanes_times(product, weight[j]));
            product = lanes_mul(product, gap);
        }
        sum = lanes_add(sum, lanes_times(product, bubble * lobatto->barycentric[0]));
        sum = lanes_add(sum, lanes_all(base));
        for (size_t lane = 0; lane < TBVP_LANES; lane++)
            out[at[lane] * stride] = LANE(sum, lane);
    }
}

TBVP_SPECIALISED void interpolate_values(const tbvp_lobatto *lobatto, int s, const double *values,
                                         size_t count, const double *fraction, double *out,
                                         size_t stride) {
    double offsets[TBVP_MAX_STAGES];
    for (int j = 1; j < s; j++)
        offsets[j] = values[j] - values[0];
    interpolate(lobatto, s, values[0], offsets, 0, count, fraction, out, stride);
}

TBVP_VECTORISED void tbvp_interpolate(const tbvp_lobatto *lobatto, const double *values,
                                      size_t count, const double *fraction, double *out,
                                      size_t stride) {
    TBVP_WITH_STAGES(lobatto->stages,
                     interpolate_values(lobatto, s, values, count, fraction, out, stride));
}

/* A plain slot's values, or another's offsets. */
TBVP_SPECIALISED void interpolate_slot(const tbvp_piece *piece, const tbvp_lobatto *lobatto, int s,
                                       int slot, bool plain, size_t count, const double *fraction,
                                       double *y) {
    const size_t n = piece->n;
    double offsets[TBVP_MAX_STAGES];
    if (plain)
        for (int j = 1; j < s; j++)
            offsets[j] = piece->y[j * n + slot] - piece->y[slot];
    else
        for (int j = 1; j < s; j++)
            offsets[j] = tbvp_piece_offset(piece, slot, j);
    interpolate(lobatto, s, plain ? piece->y[slot] : 0, offsets, piece->bubble[slot], count,
                fraction, y + slot, n);
}

TBVP_VECTORISED void tbvp_piece_points(const tbvp_piece *piece, const tbvp_lobatto *lobatto,
                                       size_t count, const double *fraction, double *x,
                                       double *x_low, double *y) {
    const size_t n = piece->n;
    const int axis = piece->chart.axis;
    for (size_t i = 0; i < count; i++) {
        double high = piece->x[0], low = piece->x_low[0];
        if (axis == 0)
            tbvp_piece_shift_x(piece, fraction[i] * piece->h, &high, &low);
        x[i] = high;
        x_low[i] = low;
    }
    for (int k = 0; k < piece->n; k++) {
        const bool plain = tbvp_slot_is_plain(piece->chart, k);
        TBVP_WITH_STAGES(piece->stages,
                         interpolate_slot(piece, lobatto, s, k, plain, count, fraction, y));
        for (size_t i = 0; i < count && !plain; i++) {
            if (k + 1 == axis)
                tbvp_piece_shift_x(piece, y[i * n + k], x + i, x_low + i);
            y[i * n + k] = tbvp_map_shift(piece->chart.map[k], piece->y[k],
                                          k + 1 == axis ? fraction[i] * piece->h : y[i * n + k]);
        }
    }
    for (size_t i = 0; i < count; i++)
        if (fraction[i] == 0 || fraction[i] == 1)
            tbvp_piece_point(piece, fraction[i], NULL, x + i, x_low + i, y + i * n);
}
