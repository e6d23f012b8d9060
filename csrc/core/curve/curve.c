#include "curve/curve.h"

#include "base/unrolling.h"
#include "curve/interpolate.h"

/* Enough to spread the cost of reading a piece. */
#define RUN_POINTS 32

tbvp_status tbvp_curve_reserve(tbvp_pool *pool, tbvp_curve *curve, int n, int stages,
                               size_t intervals) {
    curve->n = n;
    curve->stages = stages;
    curve->intervals = intervals;
    const size_t points = tbvp_curve_points(curve);
    TBVP_RESERVE(pool, curve->x, points);
    TBVP_RESERVE(pool, curve->x_low, points);
    TBVP_RESERVE(pool, curve->y, points * n);
    TBVP_RESERVE(pool, curve->bubble, intervals * n);
    TBVP_RESERVE(pool, curve->axis, intervals);
    TBVP_RESERVE(pool, curve->map, intervals * n);
    TBVP_RESERVE(pool, curve->centre, 2 * intervals);
    TBVP_TRY(tbvp_pool_status(pool));
    for (size_t i = 0; i < 2 * intervals; i++)
        curve->centre[i] = NAN;
    return TBVP_OK;
}

void tbvp_curve_release(tbvp_pool *pool, tbvp_curve *curve) {
    void *const arrays[] = {curve->x,    curve->x_low, curve->y,     curve->bubble,
                            curve->axis, curve->map,   curve->centre};
    for (size_t i = 0; i < sizeof arrays / sizeof *arrays; i++)
        tbvp_pool_release(pool, arrays[i]);
    *curve = (tbvp_curve){0};
}

tbvp_status tbvp_curve_copy(tbvp_pool *pool, const tbvp_curve *from, tbvp_curve *to) {
    const size_t points = tbvp_curve_points(from), n = from->n;
    TBVP_TRY(tbvp_curve_reserve(pool, to, from->n, from->stages, from->intervals));
    copy_doubles(to->x, from->x, points);
    copy_doubles(to->x_low, from->x_low, points);
    copy_doubles(to->y, from->y, points * n);
    copy_doubles(to->bubble, from->bubble, from->intervals * n);
    memcpy(to->axis, from->axis, from->intervals * sizeof *to->axis);
    memcpy(to->map, from->map, from->intervals * n);
    if (from->centre)
        copy_doubles(to->centre, from->centre, 2 * from->intervals);
    return TBVP_OK;
}

/* Points of a new curve that follow one another on one piece of the old, and are sampled together.
 */
typedef struct {
    tbvp_curve *curve;
    const tbvp_lobatto *lobatto; /* the old curve's */
    tbvp_piece source;
    size_t first, count;
    double fraction[RUN_POINTS];
} run;

static void flush(run *r) {
    tbvp_piece_points(&r->source, r->lobatto, r->count, r->fraction, r->curve->x + r->first,
                      r->curve->x_low + r->first, r->curve->y + r->first * r->curve->n);
    r->first += r->count;
    r->count = 0;
}

static inline void sample(run *r, double fraction) {
    if (r->count == RUN_POINTS)
        flush(r);
    r->fraction[r->count++] = fraction;
}

static inline void move_to(run *r, const tbvp_curve *from, size_t interval) {
    if (r->source.first == interval * (from->stages - 1))
        return;
    flush(r);
    r->source = tbvp_curve_piece(from, interval);
}

/* Gives an interval whose points are set its chart, and no bubble. */
static void finish_interval(tbvp_curve *curve, size_t interval, tbvp_chart chart,
                            const double *centre, const tbvp_lobatto *lobatto) {
    curve->axis[interval] = chart.axis;
    curve->centre[2 * interval] = centre ? centre[0] : NAN;
    curve->centre[2 * interval + 1] = centre ? centre[1] : NAN;
    for (int k = 0; k < curve->n; k++) {
        curve->map[interval * curve->n + k] = chart.map ? chart.map[k] : 0;
        curve->bubble[interval * curve->n + k] = 0;
    }
    const tbvp_piece piece = tbvp_curve_piece(curve, interval);
    tbvp_piece_align(&piece, lobatto);
}

/* The distance between two places along their common axis. */
static double axis_distance(const tbvp_curve *curve, tbvp_place start, tbvp_place end) {
    double distance = 0;
    for (size_t i = start.interval; i <= end.interval; i++) {
        const double share =
            (i == end.interval ? end.fraction : 1) - (i == start.interval ? start.fraction : 0);
        distance += share * fabs(tbvp_curve_piece(curve, i).h);
    }
    return distance;
}

tbvp_status tbvp_curve_resample(tbvp_pool *pool, const tbvp_curve *from, const tbvp_place *places,
                                size_t intervals, int stages, tbvp_curve *to) {
    TBVP_TRY(tbvp_curve_reserve(pool, to, from->n, stages, intervals));
    tbvp_lobatto old, new;
    tbvp_lobatto_init_points(&old, from->stages);
    tbvp_lobatto_init_points(&new, stages);
    run r = {.curve = to, .lobatto = &old, .source = tbvp_curve_piece(from, 0)};
    for (size_t i = 0; i <= intervals; i++) {
        size_t at = places[i].interval;
        move_to(&r, from, at);
        sample(&r, places[i].fraction);
        if (i == intervals)
            break;
        const double distance = axis_distance(from, places[i], places[i + 1]);
        const size_t last = places[i + 1].interval - (places[i + 1].fraction == 0);
        double start = places[i].fraction * fabs(r.source.h); /* from the source's first node */
        for (int j = 1; j < stages - 1; j++) {
            while (at < last && start + new.c[j] * distance > fabs(r.source.h)) {
                start -= fabs(r.source.h);
                move_to(&r, from, ++at);
            }
            sample(&r, clamp((start + new.c[j] * distance) / fabs(r.source.h), 0, 1));
        }
    }
    flush(&r);
    for (size_t i = 0; i < intervals; i++)
        finish_interval(to, i, tbvp_curve_chart(from, places[i].interval),
                        tbvp_curve_centre(from, places[i].interval), &new);
    return TBVP_OK;
}

tbvp_status tbvp_curve_divide(tbvp_pool *pool, const tbvp_curve *from, int parts, int stages,
                              tbvp_curve *to) {
    TBVP_TRY(tbvp_curve_reserve(pool, to, from->n, stages, from->intervals * parts));
    tbvp_lobatto old, new;
    tbvp_lobatto_init_points(&old, from->stages);
    tbvp_lobatto_init_points(&new, stages);
    run r = {.curve = to, .lobatto = &old, .source = tbvp_curve_piece(from, 0)};
    const double share = 1.0 / parts;
    for (size_t i = 0; i < from->intervals; i++) {
        move_to(&r, from, i);
        for (int part = 0; part < parts; part++)
            for (int j = 0; j < stages - 1; j++)
                sample(&r, (part + new.c[j]) * share);
    }
    sample(&r, 1);
    flush(&r);
    for (size_t i = 0; i < from->intervals; i++)
        for (int part = 0; part < parts; part++)
            finish_interval(to, i * parts + part, tbvp_curve_chart(from, i),
                            tbvp_curve_centre(from, i), &new);
    return TBVP_OK;
}

/* Where the axis of `target`, another chart of the same interval, has its stage. */
static double fraction_of_stage(const tbvp_piece *source, const tbvp_piece *target,
                                const tbvp_lobatto *lobatto, int stage) {
    const int axis = target->chart.axis;
    const tbvp_map from = tbvp_piece_map(source, axis), to = tbvp_piece_map(target, axis);
    double offset = lobatto->c[stage] * target->h;
    if (axis == 0 && (source->centre || target->centre)) {
        double x = source->x[0], x_low = source->x_low[0];
        tbvp_piece_shift_x(target, offset, &x, &x_low);
        offset = tbvp_piece_x_offset(source, x, x_low);
    } else if (from != to) {
        const double first = source->y[axis - 1];
        offset = tbvp_map_offset(from, first, tbvp_map_shift(to, first, offset));
    }
    return tbvp_piece_find(source, lobatto, axis, offset);
}

tbvp_status tbvp_curve_rechart(tbvp_pool *pool, const tbvp_curve *from, const int32_t *axis,
                               const uint8_t *map, const double *centre, tbvp_curve *to) {
    TBVP_TRY(tbvp_curve_copy(pool, from, to));
    tbvp_lobatto lobatto;
    tbvp_lobatto_init_points(&lobatto, from->stages);
    for (size_t i = 0; i < from->intervals; i++) {
        const tbvp_piece source = tbvp_curve_piece(from, i);
        tbvp_piece target = source;
        target.chart = map ? (tbvp_chart){axis[i], map + i * from->n} : (tbvp_chart){0};
        target.centre = centre && !isnan(centre[2 * i]) ? centre + 2 * i : NULL;
        if (map ? tbvp_pieces_alike(&source, &target) : tbvp_piece_is_identity(&source))
            continue;
        target.h = tbvp_piece_image(&target, target.chart.axis, from->stages - 1);
        run r = {.curve = to, .lobatto = &lobatto, .source = source, .first = source.first + 1};
        for (int j = 1; j < from->stages - 1 && target.h != 0; j++)
            sample(&r, fraction_of_stage(&source, &target, &lobatto, j));
        flush(&r);
        finish_interval(to, i, target.chart, target.centre, &lobatto);
    }
    return TBVP_OK;
}

bool tbvp_curve_has_centre(const tbvp_curve *curve) {
    bool found = false;
    for (size_t i = 0; curve->centre && i < curve->intervals; i++)
        found |= !isnan(curve->centre[2 * i]);
    return found;
}

bool tbvp_curve_has_swap(const tbvp_curve *curve) {
    bool found = false;
    for (size_t i = 0; i < curve->intervals; i++)
        found |= curve->axis[i] != 0;
    return found;
}

bool tbvp_curve_has_chart(const tbvp_curve *curve) {
    bool found = tbvp_curve_has_swap(curve) || tbvp_curve_has_centre(curve);
    for (size_t i = 0; i < curve->intervals * curve->n; i++)
        found |= curve->map[i] != 0;
    return found;
}

/* The mean of an exponential with these two ends. */
static double logarithmic_mean(double a, double b) {
    const double folds = log(b / a);
    return isfinite(folds) && fabs(folds) > 1 ? (b - a) / folds : (a + b) / 2;
}

/* The integral of |y[k]| over x, from a point to the next. */
static double area_in_logarithms(const tbvp_piece *piece, int k, int j) {
    const double left = fabs(tbvp_piece_value(piece, k + 1, j));
    const double right = fabs(tbvp_piece_value(piece, k + 1, j + 1));
    const double gap = fabs(tbvp_piece_change(piece, 0, j, j + 1));
    if (!piece->centre)
        return gap * logarithmic_mean(left, right);
    const double from = fabs(tbvp_piece_value(piece, 0, j));
    const double to = fabs(tbvp_piece_value(piece, 0, j + 1));
    return gap / logarithmic_mean(from, to) * logarithmic_mean(left * from, right * to);
}

TBVP_SPECIALISED void set_mean(const tbvp_curve *curve, size_t n, size_t gaps,
                               double *restrict mean) {
    const double per_length = 0.5 / tbvp_curve_length(curve);
    for (size_t k = 0; k < n; k++)
        mean[k] = 0;
    for (size_t interval = 0; interval < curve->intervals; interval++) {
        if (tbvp_curve_is_logarithmic(curve, interval)) {
            const tbvp_piece piece = tbvp_curve_piece(curve, interval);
            for (int k = 0; k < piece.n; k++)
                for (int j = 0; j + 1 < piece.stages; j++)
                    mean[k] += 2 * per_length * area_in_logarithms(&piece, k, j);
            continue;
        }
        for (size_t j = 1; j <= gaps; j++) {
            const size_t i = interval * gaps + j;
            const double gap =
                (curve->x[i] - curve->x[i - 1]) + (curve->x_low[i] - curve->x_low[i - 1]);
            const double weight = fabs(gap) * per_length;
            for (size_t k = 0; k < n; k++)
                mean[k] += weight * (fabs(curve->y[(i - 1) * n + k]) + fabs(curve->y[i * n + k]));
        }
    }
}

void tbvp_curve_mean(const tbvp_curve *curve, double *mean) {
    TBVP_WITH_SIZES(curve, set_mean(curve, n, s - 1, mean));
}
