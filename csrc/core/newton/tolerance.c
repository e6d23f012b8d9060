#include "newton/tolerance.h"

#include "base/unrolling.h"
#include "equations/regions.h"

/* No relative accuracy is possible at a zero, so there |y| counts as this share of the size that
 * the component has nearby... */
#define ZERO_SHARE 1e-3
/* ...or as more, if that would ask for less than this much of the size, which rounding denies. */
#define ZERO_ACCURACY 1e-13
/* What is negligible at one distance from a centre may decide the solution at another. A graded
 * mesh follows every power law to about this share for nothing, so a logarithm must too... */
#define POWER_LAW_RTOL 1e-3
/* ...once an interval spans more e-folds of distance than the grading would allow. */
#define GRADED_FOLDS 1.4

/* Walks out of a valley for as long as the peaks rise no faster than the distance to the fourth.
 * That covers the flank of a zero, and stops early in an exponential. Returns its last interval. */
static size_t climb(const tbvp_curve *curve, tbvp_range region, const double *peak, size_t from,
                    bool rightwards) {
    tbvp_piece piece = tbvp_curve_piece(curve, from);
    double distance = tbvp_piece_width(&piece);
    size_t at = from;
    while (rightwards ? at + 1 < region.end : at > region.first) {
        const size_t next = rightwards ? at + 1 : at - 1;
        piece = tbvp_curve_piece(curve, next);
        const double growth = 1 + tbvp_piece_width(&piece) / distance, square = growth * growth;
        if (!(peak[next] > peak[at] || at == from) || !(peak[next] <= square * square * peak[at]))
            break;
        distance *= growth;
        at = next;
    }
    return at;
}

/* Raises size[interval * n] round each of its local minima. */
static void fill_valleys(const tbvp_curve *curve, tbvp_range region, const double *peak,
                         double share, double *size) {
    const size_t n = curve->n, last = region.end - 1;
    double before = INFINITY;
    for (size_t i = region.first; i <= last; i++) {
        const bool valley = size[i * n] <= before && (i == last || size[i * n] < size[(i + 1) * n]);
        before = size[i * n];
        if (!valley)
            continue;
        const size_t left = climb(curve, region, peak, i, false),
                     right = climb(curve, region, peak, i, true);
        const double rim = i == region.first ? peak[right]
                           : i == last       ? peak[left]
                                             : smaller(peak[left], peak[right]);
        for (size_t at = left; at <= right; at++)
            size[at * n] = larger(size[at * n], share * rim);
    }
}

TBVP_SPECIALISED tbvp_status update(tbvp_tolerance *tolerance, size_t n, size_t gaps,
                                    const tbvp_iterate *iterate) {
    const tbvp_curve *curve = &iterate->curve;
    const tbvp_problem *problem = iterate->equations.problem;
    TBVP_RESERVE(iterate->pool, tolerance->allowed, curve->intervals * n);
    TBVP_RESERVE(iterate->pool, tolerance->peak, curve->intervals);
    TBVP_TRY(tbvp_pool_status(iterate->pool));
    const double rtol = tolerance->rtol =
        tolerance->rough > 0 ? tolerance->rough : iterate->settings->tol;
    const double share = clamp(ZERO_ACCURACY / rtol, ZERO_SHARE, 1);
    for (size_t k = 0; k < n; k++) {
        double *size = tolerance->allowed + k, highest = 0;
        for (size_t i = 0; i < curve->intervals; i++) {
            const double *y = curve->y + i * gaps * n + k;
            double low = y[0], high = y[0];
            for (size_t j = 1; j <= gaps; j++) {
                low = smaller(y[j * n], low);
                high = larger(y[j * n], high);
            }
            tolerance->peak[i] = larger(high, -low);
            const bool spans_decades = curve->map[i * n + k] == TBVP_LOG;
            size[i * n] =
                larger(larger(low, -high), spans_decades ? 0 : ZERO_SHARE * tolerance->peak[i]);
            highest = larger(tolerance->peak[i], highest);
        }
        double atol = iterate->settings->atol[k];
        if (tolerance->rough > 0)
            atol = larger(rtol * iterate->typical[k], atol);
        else if (rtol * share * highest > atol)
            for (size_t r = 0; r <= problem->joints; r++)
                fill_valleys(curve, tbvp_region_range(problem, curve, r), tolerance->peak, share,
                             size);
        for (size_t i = 0; i < curve->intervals; i++)
            size[i * n] = larger(atol + rtol * size[i * n], TBVP_TINY);
    }
    for (size_t i = 0; problem->joints > 0 && i < curve->intervals; i++)
        for (size_t k = 0; k < n && tbvp_in_joint(problem, curve, i); k++)
            tolerance->allowed[i * n + k] = INFINITY;
    return tbvp_poll(iterate->pool->host);
}

tbvp_status tbvp_tolerance_update(tbvp_tolerance *tolerance, const tbvp_iterate *iterate) {
    TBVP_WITH_SIZES(&iterate->curve, return update(tolerance, n, s - 1, iterate));
}

double tbvp_tolerance_on_flank(const tbvp_piece *piece, int k) {
    const double first = fabs(tbvp_piece_value(piece, k + 1, 0));
    const double last = fabs(tbvp_piece_value(piece, k + 1, piece->stages - 1));
    for (int j = 1; j < piece->stages; j++)
        if (!(tbvp_piece_value(piece, k + 1, j) / piece->y[k] > 0))
            return INFINITY;
    return POWER_LAW_RTOL * larger(smaller(first, last), ZERO_SHARE * larger(first, last));
}

double tbvp_tolerance_slot(const tbvp_tolerance *tolerance, const tbvp_piece *piece,
                           size_t interval, const double *f, int slot) {
    const size_t n = piece->n, values = piece->stages * n;
    const double *allowed = tolerance->allowed + interval * n;
    const bool is_x = slot + 1 == piece->chart.axis;
    if (!is_x && piece->chart.map[slot] == TBVP_PLAIN)
        return piece->centre && fabs(tbvp_piece_image(piece, 0, piece->stages - 1)) > GRADED_FOLDS
                   ? smaller(tbvp_tolerance_on_flank(piece, slot), allowed[slot])
                   : allowed[slot];
    /* An error in x is read as y' times it. */
    double least = piece->chart.map[slot] == TBVP_LOG ? POWER_LAW_RTOL : INFINITY;
    for (size_t at = is_x ? 0 : slot; at < values; at += is_x ? 1 : n) {
        const double size = fabs(piece->y[at]);
        const double error = larger(allowed[at % n], tolerance->rtol * size);
        double image = is_x ? error / f[piece->first * n + at]
                            : tbvp_map_rate(piece->chart.map[slot], size, error);
        if (is_x && piece->centre)
            image /= tbvp_piece_value(piece, 0, (int)(at / n));
        least = smaller(fabs(image), least);
    }
    return least;
}
