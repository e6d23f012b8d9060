#include "error/scan.h"

#include "curve/interpolate.h"
#include "error/observed_rate.h"

/* The widest gap is the interval over this. */
#define RESOLUTION 512
/* A slope that the points have seen strays from its polynomial by less than this many times its
 * highest coefficients. */
#define SURPRISING 4
/* A feature that changes a slot by less than this share of the tolerance does no harm. */
#define NOTICEABLE 0.01
/* Enough for an interval to be cut into several. */
#define UNKNOWN_EXCESS 1e3

/* The points of a scan. Those of interval i end before ends[i]. */
typedef struct {
    size_t count, *ends;
    double *x, *x_low, *fraction, *y, *f, *slope, *fitted;
} samples;

static bool has_wide_gap(const tbvp_piece *piece, double widest) {
    for (int j = 1; j < piece->stages; j++)
        if (piece->x[j] - piece->x[j - 1] > widest)
            return true;
    return false;
}

static void choose_points(const tbvp_curve *curve, const tbvp_curve *guess, samples *s) {
    const double widest = tbvp_curve_length(curve) / RESOLUTION;
    const size_t gaps = guess->stages - 1;
    size_t node = 1;
    for (size_t i = 0; i < curve->intervals; i++) {
        const tbvp_piece piece = tbvp_curve_piece(curve, i);
        const bool fill = has_wide_gap(&piece, widest);
        const double end = piece.x[piece.stages - 1];
        for (double from = piece.x[0]; from < end;) {
            while (node < guess->intervals && guess->x[node * gaps] <= from)
                node++;
            const double to = node < guess->intervals ? smaller(guess->x[node * gaps], end) : end;
            const int parts = fill ? (int)((to - from) / widest) + 1 : 1;
            const double gap = (to - from) / parts;
            double *x = s->x + s->count;
            for (int part = 1; part < parts; part++)
                x[part - 1] = from + gap * part;
            s->count += (size_t)parts - 1;
            if (to < end)
                s->x[s->count++] = to;
            from = to;
        }
        s->ends[i] = s->count;
    }
}

static void set_values(const tbvp_iterate *iterate, const tbvp_piece *piece, const samples *s,
                       size_t first, size_t end) {
    const size_t n = piece->n;
    if (!tbvp_piece_is_identity(piece)) {
        for (size_t at = first; at < end; at++)
            s->fraction[at] = tbvp_piece_find(piece, &iterate->lobatto, 0,
                                              tbvp_piece_x_offset(piece, s->x[at], 0));
        tbvp_piece_points(piece, &iterate->lobatto, end - first, s->fraction + first, s->x + first,
                          s->x_low + first, s->y + first * n);
        return;
    }
    const double per_length = 1 / piece->h, start = piece->x[0], start_low = piece->x_low[0];
    for (size_t at = first; at < end; at++)
        s->fraction[at] = ((s->x[at] - start) - start_low) * per_length;
    for (size_t k = 0; k < n; k++) {
        double values[TBVP_MAX_STAGES];
        for (int j = 0; j < piece->stages; j++)
            values[j] = piece->y[j * n + k];
        tbvp_interpolate(&iterate->lobatto, values, end - first, s->fraction + first,
                         s->y + first * n + k, n);
    }
}

/* The largest departure of h times a slot's slope from its polynomial, if that exceeds `least` and
 * is a surprise; infinite for a NaN. `where` gets its fraction. */
static double departure(const tbvp_iterate *iterate, size_t interval, int slot, const samples *s,
                        size_t first, double least, double *where) {
    const tbvp_lobatto *lobatto = &iterate->lobatto;
    const bool open_right = tbvp_iterate_is_open(iterate, interval, 1);
    const bool open = open_right || tbvp_iterate_is_open(iterate, interval, 0);
    const size_t count = s->ends[interval] - first;
    const double *fraction = s->fraction + first;
    double slopes[TBVP_MAX_STAGES], largest = 0;
    tbvp_iterate_slopes(iterate, interval, slot, slopes);
    tbvp_interpolate(lobatto, slopes, count, fraction, s->fitted, 1);
    tbvp_piece sampled = tbvp_curve_piece(&iterate->curve, interval);
    sampled.first = first;
    sampled.x = s->x + first;
    sampled.x_low = s->x_low + first;
    sampled.y = s->y + first * sampled.n;
    tbvp_piece_slopes(&sampled, s->f, slot, count, s->slope);
    for (size_t at = 0; at < count; at++) {
        double difference = fabs(s->slope[at] - s->fitted[at]);
        if (difference <= least)
            continue;
        /* A feature beside a singular end is no wider than its distance from it. */
        if (open)
            difference *=
                smaller((open_right ? 1 - fraction[at] : fraction[at]) / lobatto->c[1], 1);
        difference = smaller(difference, INFINITY);
        if (difference > largest) {
            largest = difference;
            *where = fraction[at];
        }
    }
    return largest > least && largest > SURPRISING * tbvp_slope_tail(iterate, interval, slopes).size
               ? largest
               : 0;
}

static tbvp_status take_samples(tbvp_scan *scan, tbvp_iterate *iterate, samples *s) {
    const tbvp_curve *curve = &iterate->curve;
    const size_t n = curve->n;
    s->ends = TBVP_RESERVE(iterate->pool, scan->ends, curve->intervals);
    s->x = TBVP_RESERVE(iterate->pool, scan->x, scan->guess->intervals + RESOLUTION + 1);
    TBVP_TRY(tbvp_pool_status(iterate->pool));
    choose_points(curve, scan->guess, s);
    if (!TBVP_RESERVE(iterate->pool, scan->values, s->count * (4 + 2 * n)))
        return TBVP_NO_MEMORY;
    s->x_low = scan->values;
    s->fraction = s->x_low + s->count;
    s->fitted = s->fraction + s->count;
    s->slope = s->fitted + s->count;
    s->y = s->slope + s->count;
    s->f = s->y + s->count * n;
    memset(s->x_low, 0, s->count * sizeof *s->x_low);
    for (size_t i = 0, first = 0; i < curve->intervals; first = s->ends[i++]) {
        const tbvp_piece piece = tbvp_curve_piece(curve, i);
        if (first < s->ends[i])
            set_values(iterate, &piece, s, first, s->ends[i]);
    }
    const tbvp_points points = {s->count, s->x, s->x_low, s->y};
    return tbvp_equations_evaluate(&iterate->equations, points, iterate->p, s->f);
}

static bool is_ordered(const tbvp_curve *curve) {
    bool ordered = true;
    for (size_t i = 0, gaps = curve->stages - 1; i < curve->intervals; i++)
        ordered &= curve->x[i * gaps] <= curve->x[(i + 1) * gaps];
    return ordered;
}

tbvp_status tbvp_scan_between_points(tbvp_scan *scan, tbvp_iterate *iterate,
                                     const tbvp_tolerance *tolerance, double *missed, bool *found) {
    const tbvp_curve *curve = &iterate->curve;
    const double widest = tbvp_curve_length(curve) / RESOLUTION;
    /* A fun that depends on the other points of a call would differ at any new ones, so the mesh
     * itself is held to the resolution. */
    const bool sampled = !iterate->equations.needs_rising_x;
    if (!TBVP_RESERVE(iterate->pool, scan->where, curve->intervals / 2))
        return TBVP_NO_MEMORY;
    memset(scan->where, 0, curve->intervals / 2 * sizeof *scan->where);
    if (iterate->equations.couples_points || !is_ordered(curve))
        return TBVP_OK;
    samples s = {0};
    if (sampled)
        TBVP_TRY(take_samples(scan, iterate, &s));
    for (size_t i = 0; i < curve->intervals; i++) {
        const tbvp_piece piece = tbvp_curve_piece(curve, i);
        const size_t first = sampled && i > 0 ? s.ends[i - 1] : 0;
        if (sampled ? first == s.ends[i] : !has_wide_gap(&piece, widest))
            continue;
        for (int slot = 0; slot < curve->n; slot++) {
            const double allowed = tbvp_tolerance_slot(tolerance, &piece, i / 2, iterate->f, slot);
            double where = 0;
            const double change =
                sampled ? departure(iterate, i, slot, &s, first, NOTICEABLE * allowed, &where)
                        : INFINITY;
            if (change > NOTICEABLE * allowed) {
                double *sum = missed + i / 2 * curve->n + slot;
                *sum += copysign(isfinite(change) ? change : UNKNOWN_EXCESS * allowed, *sum);
                scan->where[i / 2] = sampled ? ((double)(i % 2) + where) / 2 : 0;
                *found = true;
            }
        }
    }
    return TBVP_OK;
}
