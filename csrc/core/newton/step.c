#include "newton/step.h"

#include "base/unrolling.h"
#include "newton/riders.h"

/* The share of the way to zero that a component which keeps its sign may go in one step. */
#define TOWARDS_ZERO 0.99

tbvp_status tbvp_origin_save(tbvp_origin *origin, const tbvp_iterate *iterate) {
    const tbvp_curve *curve = &iterate->curve;
    const size_t points = tbvp_curve_points(curve), moving = iterate->jacobian.has_x ? points : 0;
    TBVP_RESERVE(iterate->pool, origin->x, moving);
    TBVP_RESERVE(iterate->pool, origin->x_low, moving);
    TBVP_RESERVE(iterate->pool, origin->y, points * iterate->n);
    TBVP_RESERVE(iterate->pool, origin->p, (size_t)iterate->np);
    TBVP_TRY(tbvp_pool_status(iterate->pool));
    copy_doubles(origin->x, curve->x, moving);
    copy_doubles(origin->x_low, curve->x_low, moving);
    copy_doubles(origin->y, curve->y, points * iterate->n);
    copy_doubles(origin->p, iterate->p, iterate->np);
    return tbvp_poll(iterate->pool->host);
}

void tbvp_origin_restore(const tbvp_origin *origin, tbvp_iterate *iterate) {
    tbvp_curve *curve = &iterate->curve;
    const size_t points = tbvp_curve_points(curve), moving = iterate->jacobian.has_x ? points : 0;
    copy_doubles(curve->x, origin->x, moving);
    copy_doubles(curve->x_low, origin->x_low, moving);
    copy_doubles(curve->y, origin->y, points * iterate->n);
    copy_doubles(iterate->p, origin->p, iterate->np);
}

TBVP_SPECIALISED void extrapolate(const tbvp_origin *origin, size_t n, tbvp_iterate *iterate) {
    const tbvp_curve *curve = &iterate->curve;
    const tbvp_jacobian *jacobian = &iterate->jacobian;
    const size_t np = iterate->np, points = tbvp_curve_points(curve);
    for (size_t i = 0; i < points; i++) {
        for (size_t r = 0, row = i * n; r < n; r++, row++) {
            double change =
                jacobian->has_x ? jacobian->by_x[row] * (curve->x[i] - origin->x[i]) : 0;
            for (size_t k = 0; k < n; k++)
                change +=
                    jacobian->by_y[row * n + k] * (curve->y[i * n + k] - origin->y[i * n + k]);
            for (size_t c = 0; c < np; c++)
                change += jacobian->by_p[row * np + c] * (iterate->p[c] - origin->p[c]);
            iterate->f[row] += change;
        }
    }
}

void tbvp_origin_extrapolate(const tbvp_origin *origin, tbvp_iterate *iterate) {
    if (iterate->n == 2)
        extrapolate(origin, 2, iterate);
    else
        extrapolate(origin, iterate->n, iterate);
}

/* The points that an interval owns run from this one to its last. */
static size_t first_owned(const tbvp_curve *curve, size_t interval) {
    return interval == 0 ? 0 : interval * (curve->stages - 1) + 1;
}

static size_t last_owned(const tbvp_curve *curve, size_t interval) {
    return (interval + 1) * (curve->stages - 1);
}

TBVP_SPECIALISED bool take(const tbvp_scaling *scaling, size_t n, size_t gaps, const double *step,
                           double damping, bool keep_order) {
    tbvp_iterate *iterate = scaling->iterate;
    tbvp_curve *curve = &iterate->curve;
    bool valid = true;
    for (size_t i = 0; i < curve->intervals; i++) {
        const tbvp_chart chart = tbvp_curve_chart(curve, i);
        const tbvp_piece before = {.centre = tbvp_curve_centre(curve, i)};
        const double *scale = tbvp_interval_scale(scaling, i);
        const size_t first = first_owned(curve, i), last = last_owned(curve, i);
        for (size_t k = 0; k < n; k++) {
            const tbvp_map map = chart.map[k];
            if (i > 0 && map == TBVP_PLAIN && (int)k + 1 != chart.axis) {
                const double size = scale[k + 1];
                for (size_t j = 0; j < gaps; j++)
                    curve->y[(first + j) * n + k] += damping * step[(first + j) * n + k] * size;
                continue;
            }
            for (size_t point = first; point <= last; point++) {
                const double move = damping * step[point * n + k];
                if ((int)k + 1 != chart.axis || tbvp_fixed_coordinate(curve, i, point) == 0)
                    valid &= tbvp_map_move(map, curve->y + point * n + k, scale[k + 1], move);
                else
                    tbvp_piece_shift_x(&before, before.centre ? move : move * scale[0],
                                       curve->x + point, curve->x_low + point);
            }
        }
        if (iterate->jacobian.has_x) {
            const tbvp_piece piece = tbvp_curve_piece(curve, i);
            tbvp_piece_align(&piece, &iterate->lobatto);
            valid &= !keep_order || tbvp_piece_width(&piece) > 0;
            valid &= !before.centre || isfinite(tbvp_piece_image(&piece, 0, piece.stages - 1));
        }
        /* The first node was moved in its owner's chart, which may let it change sign. */
        for (size_t k = 0; k < n && i > 0; k++)
            if (chart.map[k] == TBVP_LOG)
                valid &= curve->y[(first - 1) * n + k] / curve->y[last * n + k] > 0;
    }
    const double *p_step = step + tbvp_curve_points(curve) * n;
    for (int c = 0; c < iterate->np; c++)
        iterate->p[c] += damping * p_step[c] * scaling->p_scale[c];
    return valid;
}

bool tbvp_step_take(const tbvp_scaling *scaling, const double *step, double damping,
                    bool keep_order) {
    tbvp_riders_move(scaling, step, damping);
    TBVP_WITH_SIZES(&scaling->iterate->curve,
                    return take(scaling, n, s - 1, step, damping, keep_order));
}

void tbvp_step_keep_signs(const tbvp_scaling *scaling, const int8_t *signs, double *step) {
    const tbvp_curve *curve = &scaling->iterate->curve;
    const size_t n = curve->n;
    for (size_t i = 0; i < curve->intervals; i++) {
        const double *scale = tbvp_interval_scale(scaling, i) + 1;
        for (size_t at = first_owned(curve, i) * n; at < (last_owned(curve, i) + 1) * n; at++) {
            const double limit = -TOWARDS_ZERO * curve->y[at] / scale[at % n];
            step[at] = signs[at % n] * (step[at] - limit) < 0 ? limit : step[at];
        }
    }
}

TBVP_SPECIALISED double norm(const tbvp_scaling *scaling, size_t n, size_t gaps,
                             const double *reach, const double *step, double weight,
                             const double *other) {
    const tbvp_curve *curve = &scaling->iterate->curve;
    const size_t values = tbvp_curve_points(curve) * n;
    double sum = 0;
    for (size_t i = 0; i < curve->intervals; i++) {
        const tbvp_chart chart = tbvp_curve_chart(curve, i);
        const double *scale = tbvp_interval_scale(scaling, i) + 1;
        for (size_t k = 0; k < n; k++) {
            const bool plain = tbvp_slot_is_plain(chart, (int)k);
            double share = reach && plain && reach[k] > scale[k] ? scale[k] / reach[k] : 1;
            /* A layer may move by many of its widths, which says nothing of convergence. */
            if ((int)k + 1 == chart.axis && reach && !tbvp_curve_centre(curve, i) &&
                scaling->iterate->settings->strategy == TBVP_CHARTS_AUTO)
                share = smaller(tbvp_interval_scale(scaling, i)[0] / tbvp_curve_length(curve), 1);
            const double start = i == 0 ? share * (step[k] - weight * other[k]) : 0;
            double part = start * start;
            for (size_t j = 1; j <= gaps; j++) {
                const size_t at = (i * gaps + j) * n + k;
                const double value = share * (step[at] - weight * other[at]);
                part += value * value;
            }
            sum += part;
        }
    }
    sum /= (double)values;
    for (size_t at = values; at < values + scaling->iterate->np; at++) {
        const double value = step[at] - weight * other[at];
        sum += value * value / scaling->iterate->np;
    }
    return sqrt(sum);
}

double tbvp_step_norm(const tbvp_scaling *scaling, const double *reach, const double *step,
                      double weight, const double *other) {
    TBVP_WITH_SIZES(&scaling->iterate->curve,
                    return norm(scaling, n, s - 1, reach, step, weight, other));
}

/* How far the step moves a coordinate at a point of the interval that owns it, drag aside. */
static double own_move(const tbvp_scaling *scaling, const double *step, size_t interval,
                       size_t point, int coordinate) {
    const tbvp_curve *curve = &scaling->iterate->curve;
    const int fixed = tbvp_fixed_coordinate(curve, interval, point);
    if (coordinate == fixed)
        return 0;
    const double *scale = tbvp_interval_scale(scaling, interval);
    const double move = step[point * curve->n + tbvp_coordinate_slot(fixed, coordinate)];
    const double *centre = tbvp_curve_centre(curve, interval);
    if (coordinate == 0 && centre)
        return move * tbvp_distance_from(centre, curve->x[point], curve->x_low[point]);
    return move * tbvp_chart_stretch(tbvp_curve_chart(curve, interval), curve->y + point * curve->n,
                                     scale, coordinate);
}

/* How far a point moves along its interval's axis, dragged by a node that is free along it. */
static double drag(const tbvp_scaling *scaling, const double *step, size_t interval, size_t point) {
    const tbvp_curve *curve = &scaling->iterate->curve;
    const int axis = curve->axis[interval];
    const size_t first = interval * (curve->stages - 1), last = last_owned(curve, interval);
    if (point == first || point == last)
        return 0;
    double left = own_move(scaling, step, interval - (interval > 0), first, axis);
    const double right = own_move(scaling, step, interval, last, axis);
    const double *centre = tbvp_curve_centre(curve, interval);
    if (axis == 0 && centre)
        left *= tbvp_distance_from(centre, curve->x[point], curve->x_low[point]) /
                tbvp_distance_from(centre, curve->x[first], curve->x_low[first]);
    const double share = scaling->iterate->lobatto.c[point - first];
    return (1 - share) * left + share * right;
}

double tbvp_step_displace(const tbvp_scaling *scaling, const double *step, size_t interval,
                          size_t point, double *y) {
    const tbvp_iterate *iterate = scaling->iterate;
    const size_t n = iterate->n;
    const int axis = iterate->curve.axis[interval];
    if (!iterate->jacobian.has_x) {
        const tbvp_chart chart = tbvp_curve_chart(&iterate->curve, interval);
        const double *scale = tbvp_interval_scale(scaling, interval);
        for (int k = 0; k < iterate->n; k++)
            y[k] = step[point * n + k] *
                   tbvp_chart_stretch(chart, iterate->curve.y + point * n, scale, k + 1);
        return 0;
    }
    const double along = drag(scaling, step, interval, point);
    for (int k = 0; k < iterate->n; k++)
        y[k] = own_move(scaling, step, interval, point, k + 1) + (axis == k + 1 ? along : 0);
    return own_move(scaling, step, interval, point, 0) + (axis == 0 ? along : 0);
}

void tbvp_step_change(const tbvp_scaling *scaling, const double *step, size_t interval,
                      size_t point, double *change) {
    const tbvp_iterate *iterate = scaling->iterate;
    const double in_x = tbvp_step_displace(scaling, step, interval, point, change);
    for (int k = 0; k < iterate->n && in_x != 0; k++)
        change[k] -= iterate->f[point * iterate->n + k] * in_x;
}

TBVP_SPECIALISED void set_mean(const tbvp_scaling *scaling, size_t n, size_t gaps,
                               const double *step, double *restrict mean) {
    const tbvp_curve *curve = &scaling->iterate->curve;
    const double per_length = 1 / (tbvp_curve_length(curve) * (curve->stages - 1));
    for (size_t k = 0; k < n; k++)
        mean[k] = 0;
    for (size_t i = 0; i < curve->intervals; i++) {
        const double *scale = tbvp_interval_scale(scaling, i);
        /* Its scales are those of one end, and the step is relative already. */
        if (tbvp_curve_is_logarithmic(curve, i))
            continue;
        for (size_t k = 0; k < n; k++) {
            double sum = i == 0 ? fabs(step[k]) : 0;
            for (size_t j = 1; j <= gaps; j++)
                sum += fabs(step[(i * gaps + j) * n + k]);
            mean[k] += sum * scale[k + 1] * (scale[0] * per_length);
        }
    }
}

void tbvp_step_mean(const tbvp_scaling *scaling, const double *step, double *mean) {
    TBVP_WITH_SIZES(&scaling->iterate->curve, set_mean(scaling, n, s - 1, step, mean));
}

TBVP_SPECIALISED double excess(const tbvp_scaling *scaling, size_t n, size_t gaps,
                               const tbvp_tolerance *tolerance, const double *step) {
    const tbvp_iterate *iterate = scaling->iterate;
    const tbvp_curve *curve = &iterate->curve;
    const size_t points = tbvp_curve_points(curve);
    double worst = 0;
    for (size_t i = 0; i < curve->intervals; i++) {
        const tbvp_piece piece = tbvp_curve_piece(curve, i);
        const double *scale = tbvp_interval_scale(scaling, i);
        for (int k = 0; k < (int)n; k++) {
            double move = i == 0 ? larger(fabs(step[k]), 0) : 0;
            for (size_t j = 1; j <= gaps; j++)
                move = larger(fabs(step[(i * gaps + j) * n + k]), move);
            const int coordinate = tbvp_slot_coordinate(piece.chart.axis, k);
            move = tbvp_map_unscale(tbvp_piece_map(&piece, coordinate), scale[coordinate], move);
            worst = larger(move / tbvp_tolerance_slot(tolerance, &piece, i, iterate->f, k), worst);
        }
    }
    for (int c = 0; c < iterate->np; c++)
        worst = larger(fabs(step[points * n + c]) * scaling->p_scale[c] /
                           tbvp_tolerance_parameter(tolerance, iterate->p[c]),
                       worst);
    return worst;
}

double tbvp_step_excess(const tbvp_scaling *scaling, const tbvp_tolerance *tolerance,
                        const double *step) {
    TBVP_WITH_SIZES(&scaling->iterate->curve, return excess(scaling, n, s - 1, tolerance, step));
}
