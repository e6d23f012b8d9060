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
    double *x, *x_low, *fraction, *y, *f, *fitted;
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
            for (int part = 1; part < parts; part++)
                s->x[s->count++] = from + (to - from) * part / parts;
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
    const bool plain = tbvp_piece_is_identity(piece);
    const double per_length = 1 / piece->h;
    for (size_t at = first; at < end; at++) {
        const double change = tbvp_piece_x_offset(piece, s->x[at], 0);
        s->x_low[at] = 0;
        s->fraction[at] =
            plain ? change * per_length : tbvp_piece_find(piece, &iterate->lobatto, 0, change);
    }
    for (size_t k = 0; k < n && plain; k++) {
        double values[TBVP_MAX_STAGES];
        for (int j = 0; j < piece->stages; j++)
            values[j] = piece->y[j * n + k];
        tbvp_interpolate(&iterate->lobatto, values, end - first, s->fraction + first,
                         s->y + first * n + k, n);
    }
    if (!plain)
        tbvp_piece_points(piece, &iterate->lobatto, end - first, s->fraction + first, s->x + first,
                          s->x_low + first, s->y + first * n);
}

/* The largest departure of h times a slot's slope from its polynomial, if that is a surprise;
 * infinite for a NaN. `where` gets its fraction. */
static double departure(const tbvp_iterate *iterate, size_t interval, int slot, const samples *s,
                        size_t first, size_t end, double *where) {
    const tbvp_lobatto *lobatto = &iterate->lobatto;
    const tbvp_piece piece = tbvp_curve_piece(&iterate->curve, interval);
    const bool open_right = tbvp_iterate_is_open(iterate, interval, 1);
    const bool open = open_right || tbvp_iterate_is_open(iterate, interval, 0);
    double slopes[TBVP_MAX_STAGES], largest = 0;
    tbvp_iterate_slopes(iterate, interval, slot, slopes);
    tbvp_interpolate(lobatto, slopes, end - first, s->fraction + first, s->fitted + first, 1);
    tbvp_piece sampled = piece;
    sampled.first = 0;
    sampled.x = s->x;
    sampled.x_low = s->x_low;
    sampled.y = s->y;
    for (size_t at = first; at < end; at++) {
        double difference = fabs(tbvp_piece_slope(&sampled, s->f, (int)at, slot) - s->fitted[at]);
        /* A feature beside a singular end is no wider than its distance from it. */
        if (open)
            difference *=
                smaller((open_right ? 1 - s->fraction[at] : s->fraction[at]) / lobatto->c[1], 1);
        difference = smaller(difference, INFINITY);
        if (difference > largest) {
            largest = difference;
            *where = s->fraction[at];
        }
    }
    return largest > SURPRISING * tbvp_slope_tail(iterate, interval, slopes).size ? largest : 0;
}

static tbvp_status take_samples(tbvp_scan *scan, tbvp_iterate *iterate, samples *s) {
    const tbvp_curve *curve = &iterate->curve;
    const size_t n = curve->n;
    s->ends = TBVP_RESERVE(iterate->pool, scan->ends, curve->intervals);
    s->x = TBVP_RESERVE(iterate->pool, scan->x, scan->guess->intervals + RESOLUTION + 1);
    TBVP_TRY(tbvp_pool_status(iterate->pool));
    choose_points(curve, scan->guess, s);
    if (!TBVP_RESERVE(iterate->pool, scan->values, s->count * (3 + 2 * n)))
        return TBVP_NO_MEMORY;
    s->x_low = scan->values;
    s->fraction = s->x_low + s->count;
    s->fitted = s->fraction + s->count;
    s->y = s->fitted + s->count;
    s->f = s->y + s->count * n;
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
                sampled ? departure(iterate, i, slot, &s, first, s.ends[i], &where) : INFINITY;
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
