#include "error/observed_rate.h"

/* An error that halving cuts to less than this share is covered by the estimate's own margin. */
#define FAST_RATE 0.3
/* Coefficients that fall to no less than this share over two degrees are not of a smooth slope. */
#define SLOW_DECAY 0.15
/* The error of integrating across a jump, or up to a power of the distance, is at most this share
 * of the two highest coefficients, for each halving to come. */
#define ERROR_SHARE 0.35
/* Inside the interval the rate scatters widely, so that of a fairly strong singularity is assumed.
 * At an end it is exact, and is followed this far. */
#define INNER_RATE 0.7
#define SLOWEST_RATE 0.99
/* No problem that can be solved magnifies this share of the tolerance enough to matter. */
#define NEGLIGIBLE 1e-4

static double coefficient(const tbvp_lobatto *lobatto, int mode, const double *values) {
    double sum = 0;
    for (int j = 1; j < lobatto->stages; j++)
        sum += lobatto->mode[mode][j] * (values[j] - values[0]);
    return sum;
}

static tbvp_tail tail_of(int degree, double highest, double next) {
    return (tbvp_tail){highest, fabs(highest) + (degree > 2 ? fabs(next) : 0)};
}

/* From the curve, whose derivative collocation has made equal to the slopes. */
static tbvp_tail solved_tail(const tbvp_lobatto *lobatto, const tbvp_piece *piece, int slot,
                             bool open) {
    const int s = piece->stages;
    double offsets[TBVP_MAX_STAGES] = {0};
    tbvp_piece_offsets(piece, slot, offsets);
    const double top = (4 * s - 6) * coefficient(lobatto, 0, offsets);
    return open ? tail_of(s - 2, top, (4 * s - 10) * coefficient(lobatto, 1, offsets))
                : tail_of(s - 1, piece->bubble[slot], top);
}

tbvp_tail tbvp_slope_tail(const tbvp_iterate *iterate, size_t interval, const double *slopes) {
    const tbvp_lobatto *lobatto = &iterate->lobatto;
    const int open = tbvp_iterate_tableau(iterate, interval) != lobatto;
    return tail_of(lobatto->stages - 1 - open, coefficient(lobatto, open, slopes),
                   coefficient(lobatto, open + 1, slopes));
}

static tbvp_tail halved_tail(const tbvp_iterate *iterate, size_t interval, int slot) {
    double slopes[TBVP_MAX_STAGES] = {0};
    tbvp_iterate_slopes(iterate, interval, slot, slopes);
    return tbvp_slope_tail(iterate, interval, slopes);
}

/* Beside a singular point the rate can be fast by chance, but the coefficients still decay slowly.
 */
static bool decays_slowly(const tbvp_iterate *iterate, size_t interval, int slot, double size) {
    const tbvp_lobatto *lobatto = &iterate->lobatto;
    double slopes[TBVP_MAX_STAGES];
    tbvp_iterate_slopes(iterate, interval, slot, slopes);
    return lobatto->stages > TBVP_TOP_MODES &&
           size > SLOW_DECAY * (fabs(coefficient(lobatto, 2, slopes)) +
                                fabs(coefficient(lobatto, 3, slopes)));
}

bool tbvp_error_left_by_halving(const tbvp_iterate *iterate, const tbvp_curve *solved,
                                const tbvp_tolerance *tolerance, double *left) {
    bool any = false;
    memset(left, 0, solved->intervals * solved->n * sizeof *left);
    for (size_t i = 0; i < solved->intervals; i++) {
        const tbvp_piece piece = tbvp_curve_piece(solved, i);
        const tbvp_piece half = tbvp_curve_piece(&iterate->curve, 2 * i);
        const bool open =
            tbvp_iterate_is_open(iterate, 2 * i, 0) || tbvp_iterate_is_open(iterate, 2 * i + 1, 1);
        const bool at_end = i == 0 || i + 1 == solved->intervals;
        for (int slot = 0; slot < solved->n; slot++) {
            /* A stiff interval has no bubble, and its slopes show only the error of its values. */
            if (piece.bubble[slot] == 0 && !open)
                continue;
            const tbvp_tail a = halved_tail(iterate, 2 * i, slot),
                            b = halved_tail(iterate, 2 * i + 1, slot);
            const tbvp_tail rough = a.size > b.size ? a : b;
            const double seen =
                rough.size / solved_tail(&iterate->lobatto, &piece, slot, open).size;
            if (!(seen > FAST_RATE ||
                  (seen > FAST_RATE / 10 &&
                   decays_slowly(iterate, 2 * i + (b.size > a.size), slot, rough.size))))
                continue;
            const double rate =
                at_end && seen < 1 ? clamp(seen, INNER_RATE, SLOWEST_RATE) : INNER_RATE;
            const double error = ERROR_SHARE * rough.size * rate / (1 - rate);
            if (error > NEGLIGIBLE * tbvp_tolerance_slot(tolerance, &half, i, iterate->f, slot)) {
                /* The sign is as good as random, like the errors of many kinks. */
                left[i * solved->n + slot] = copysign(error, rough.highest);
                any = true;
            }
        }
    }
    return any;
}
