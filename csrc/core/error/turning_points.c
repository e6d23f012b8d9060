#include "error/turning_points.h"

/* Growth by e to this power is beyond any tolerance, so no more of it need be seen. */
#define AMPLE_GROWTH 20
/* The scheme follows a mode over this many e-foldings a stage, near enough. */
#define FOLLOWED 3

/* A component's own rate, which in a second-order equation is the coefficient of the slope. */
static double own_rate(const tbvp_iterate *iterate, size_t point, int k) {
    return iterate->jacobian.by_y[(point * iterate->n + k) * iterate->n + k];
}

/* The e-foldings over an interval, of decay if `sign` is -1 and of growth if it is 1. */
static double foldings(const tbvp_iterate *iterate, size_t interval, int k, double sign) {
    const tbvp_piece piece = tbvp_curve_piece(&iterate->curve, interval);
    double sum = 0;
    for (int j = 1; j < piece.stages; j++)
        sum += tbvp_piece_change(&piece, 0, j - 1, j) *
               (larger(sign * own_rate(iterate, piece.first + j - 1, k), 0) +
                larger(sign * own_rate(iterate, piece.first + j, k), 0));
    return sum / 2;
}

/* Walks away from a turning point until the mode has grown amply. False if it never does. */
static bool walk(const tbvp_iterate *iterate, int k, bool rightwards, size_t *interval) {
    for (double total = 0;; *interval = rightwards ? *interval + 1 : *interval - 1) {
        const double more = foldings(iterate, *interval, k, rightwards ? 1 : -1);
        if (total + more > AMPLE_GROWTH)
            return true;
        if ((more == 0 && total > 0) ||
            *interval == (rightwards ? iterate->curve.intervals - 1 : 0))
            return false;
        total += more;
    }
}

static bool mark(tbvp_local_error *local, const tbvp_iterate *iterate, int k, size_t first,
                 size_t last) {
    const int s = iterate->curve.stages;
    bool marked = false;
    for (size_t i = first; i <= last; i++) {
        const double parts =
            (foldings(iterate, i, k, 1) + foldings(iterate, i, k, -1)) / (FOLLOWED * s);
        if (parts > 1) {
            /* The rate grows with the distance, so the foldings go as the square of the length. */
            local[i].excess = larger(pow(smaller(parts, 1e6), (s + 1) / 2.0), local[i].excess);
            marked = true;
        }
    }
    return marked;
}

bool tbvp_resolve_turning_points(tbvp_local_error *local, const tbvp_iterate *iterate) {
    const tbvp_curve *curve = &iterate->curve;
    const size_t gaps = curve->stages - 1;
    bool stiff = false, marked = false;
    for (size_t i = 0; i < curve->intervals; i++)
        stiff |= local[i].stiffness > FOLLOWED * curve->stages;
    for (int k = 0; k < curve->n && stiff; k++) {
        size_t decayed = SIZE_MAX; /* the last point where the mode decays, until it grows */
        for (size_t point = 0; point < tbvp_curve_points(curve); point++) {
            const double rate = own_rate(iterate, point, k);
            if (rate > 0 && decayed != SIZE_MAX) {
                size_t first = decayed / gaps, last = (point - 1) / gaps;
                if (walk(iterate, k, false, &first) && walk(iterate, k, true, &last))
                    marked |= mark(local, iterate, k, first, last);
            }
            decayed = rate < 0 ? point : rate > 0 ? SIZE_MAX : decayed;
        }
    }
    return marked;
}
