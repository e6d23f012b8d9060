#include "mesh/chart_choice.h"

#include "base/common.h"

/* An exponential layer is resolved by intervals within this ratio of each other, and a graded
 * mesh serves it well. Charts are for layers that span more. */
#define SPAN 100
#define LEAST_STIFFNESS 1e-4
/* Hysteresis: a change of chart must lengthen the intervals this much... */
#define WORTH_CHANGING 1.25
/* ...and last for this many of them, since it costs a node. */
#define SHORTEST_RUN 3
/* The estimate comes from a curve computed in another chart, so it is trusted only this far. */
#define MOST_GAIN 4.0
/* A component is mapped only above this share of its usual size, well away from zero. */
#define LARGE_ENOUGH 0.1

static tbvp_status reserve(tbvp_charts *charts, const tbvp_iterate *iterate, size_t scratch) {
    const size_t intervals = iterate->curve.intervals, n = iterate->n;
    TBVP_RESERVE(iterate->pool, charts->axis, intervals);
    TBVP_RESERVE(iterate->pool, charts->map, intervals * n);
    TBVP_RESERVE(iterate->pool, charts->trial, n);
    TBVP_RESERVE(iterate->pool, charts->scratch, scratch);
    TBVP_TRY(tbvp_pool_status(iterate->pool));
    memset(charts->axis, 0, intervals * sizeof *charts->axis);
    memset(charts->map, 0, intervals * n);
    return TBVP_OK;
}

static void note_change(tbvp_charts *charts, const tbvp_curve *curve) {
    charts->changed =
        memcmp(charts->axis, curve->axis, curve->intervals * sizeof *curve->axis) != 0 ||
        memcmp(charts->map, curve->map, curve->intervals * curve->n) != 0;
}

/* Whether values[stages][n] keep one sign in a component, and never vanish. */
static bool keeps_sign(const tbvp_piece *piece, const double *values, int k) {
    bool kept = true;
    for (int j = 0; j < piece->stages; j++) {
        const double value = values[(size_t)j * piece->n + k];
        kept &= isnormal(value) && (value > 0) == (values[k] > 0);
    }
    return kept;
}

/* One interval, to be tried in other charts. */
typedef struct {
    const tbvp_iterate *iterate;
    const tbvp_tolerance *tolerance;
    size_t interval;
    int present_axis;
    tbvp_piece piece;               /* with the chart on trial */
    double weight[TBVP_MAX_STAGES]; /* of the highest divided difference along its axis */
} trial;

/* False unless the coordinate is strictly monotone. */
static bool try_axis(trial *t, int axis) {
    const int s = t->piece.stages;
    const double *f = t->iterate->f + t->piece.first * t->piece.n;
    const double h = tbvp_piece_change(&t->piece, axis, 0, s - 1);
    if (axis > 0 && !(keeps_sign(&t->piece, f, axis - 1) && (h > 0) == (f[axis - 1] > 0)))
        return false;
    /* Where a component is all but flat, as in a decaying tail, its values are too uncertain. */
    if (axis > 0 && axis != t->present_axis &&
        !(fabs(f[axis - 1]) * tbvp_curve_length(&t->iterate->curve) >
          t->iterate->least_size[axis - 1]))
        return false;
    double position[TBVP_MAX_STAGES];
    for (int j = 0; j < s; j++) {
        position[j] = tbvp_piece_change(&t->piece, axis, 0, j) / h;
        if (j > 0 && !(position[j] > position[j - 1]))
            return false;
    }
    for (int j = 0; j < s; j++) {
        double product = 1;
        for (int k = 0; k < s; k++)
            product *= k == j ? 1 : position[j] - position[k];
        t->weight[j] = 1 / product;
    }
    t->piece.chart.axis = axis;
    t->piece.h = h;
    return true;
}

/* A slot's top coefficient over its tolerance. It varies as the length to the power `stages`. */
static double roughness(const trial *t, int slot) {
    const double *f = t->iterate->f;
    double sum = 0;
    for (int j = 0; j < t->piece.stages; j++)
        sum += t->weight[j] * tbvp_piece_slope(&t->piece, f, j, slot);
    return smaller(fabs(sum) / tbvp_tolerance_slot(t->tolerance, &t->piece, t->interval, f, slot),
                   INFINITY);
}

/* Sets the best maps under the axis on trial, leaning to `before`; returns the roughness. */
static double choose_maps(trial *t, const uint8_t *before, double margin, uint8_t *map) {
    const int n = t->piece.n;
    double worst = 0;
    memset(map, 0, n);
    t->piece.chart.map = map;
    for (int k = 0; k < n; k++) {
        double best = roughness(t, k);
        const bool may_map = k + 1 != t->piece.chart.axis && keeps_sign(&t->piece, t->piece.y, k) &&
                             fabs(t->piece.y[k]) > LARGE_ENOUGH * t->iterate->least_size[k];
        for (int tried = TBVP_PLAIN + 1; may_map && tried < TBVP_MAPS; tried++) {
            const uint8_t held = map[k];
            map[k] = (uint8_t)tried;
            const double found = roughness(t, k);
            if (before && before[k] == tried ? found < best * margin : found * margin < best)
                best = found;
            else
                map[k] = held;
        }
        worst = larger(best, worst);
    }
    return worst;
}

/* Returns how much longer the interval may be than in its present chart, and through `plain`
 * the same for the identity. */
static double choose_chart(tbvp_charts *charts, trial *t, bool first, double *plain) {
    const size_t i = t->interval, n = t->piece.n;
    const double power = 1.0 / t->piece.stages, margin = pow(WORTH_CHANGING, t->piece.stages);
    double present = 0, identity = 0;
    if (try_axis(t, t->piece.chart.axis))
        for (int k = 0; k < t->piece.n; k++)
            present = larger(roughness(t, k), present);
    t->piece.chart.map = charts->map + i * n;
    if (try_axis(t, 0))
        for (int k = 0; k < t->piece.n; k++)
            identity = larger(roughness(t, k), identity);

    const tbvp_chart before = {first ? 0 : charts->axis[i - 1],
                               first ? NULL : charts->map + (i - 1) * n};
    const bool was_plain = first || tbvp_chart_is_identity(t->piece.n, before);
    double best = identity, lowest_score = was_plain ? identity / margin : identity;
    for (int axis = 0; axis <= t->piece.n; axis++) {
        if (!try_axis(t, axis))
            continue;
        const double found = choose_maps(t, before.map, margin, charts->trial);
        /* A swap's roughness is read from points computed in x, whose errors add to it. */
        const double allowance = axis != t->present_axis && axis != 0 ? margin * margin : 1;
        const double score = found / allowance / (!was_plain && axis == before.axis ? margin : 1);
        if (score < lowest_score) {
            best = found;
            lowest_score = score;
            charts->axis[i] = axis;
            memcpy(charts->map + i * n, charts->trial, n);
        }
    }
    *plain = smaller(pow(present / identity, power), 1);
    return smaller(pow(present / best, power), MOST_GAIN);
}

static bool same_chart(const tbvp_charts *charts, size_t n, size_t a, size_t b) {
    return charts->axis[a] == charts->axis[b] &&
           memcmp(charts->map + a * n, charts->map + b * n, n) == 0;
}

/* Chooses for the intervals from `first` to `end`, into gain[intervals][2]: chosen, identity. */
static void choose_layer(tbvp_charts *charts, trial t, size_t first, size_t end, double *gain) {
    const size_t n = t.iterate->n;
    for (t.interval = first; t.interval < end; t.interval++) {
        t.piece = tbvp_curve_piece(&t.iterate->curve, t.interval);
        t.present_axis = t.piece.chart.axis;
        gain[2 * t.interval] =
            choose_chart(charts, &t, t.interval == first, gain + 2 * t.interval + 1);
    }
    for (size_t start = first, stop = first; start < end; start = stop) {
        while (stop < end && same_chart(charts, n, start, stop))
            stop++;
        for (size_t i = start; i < stop && stop - start < SHORTEST_RUN; i++) {
            charts->axis[i] = 0;
            memset(charts->map + i * n, 0, n);
            gain[2 * i] = gain[2 * i + 1];
        }
    }
}

/* The dynamics set its length: it is neither stiff nor cut short, as at a jump in fun. */
static bool in_layer(const tbvp_local_error *local, int stages) {
    return local->stiffness > LEAST_STIFFNESS && local->stiffness <= 2 * stages;
}

tbvp_status tbvp_charts_choose(tbvp_charts *charts, const tbvp_iterate *iterate,
                               const tbvp_tolerance *tolerance, const tbvp_local_error *local,
                               tbvp_spacing *spacing) {
    const tbvp_curve *curve = &iterate->curve;
    TBVP_TRY(reserve(charts, iterate, 2 * curve->intervals));
    for (size_t first = 0, end = 0; first < curve->intervals; first = ++end) {
        double narrowest = INFINITY, widest = 0;
        for (; end < curve->intervals && in_layer(local + end, curve->stages); end++) {
            const tbvp_piece piece = tbvp_curve_piece(curve, end);
            narrowest = smaller(tbvp_piece_width(&piece), narrowest);
            widest = larger(tbvp_piece_width(&piece), widest);
        }
        if (!(widest > SPAN * narrowest))
            continue;
        const trial t = {.iterate = iterate, .tolerance = tolerance};
        choose_layer(charts, t, first, end, charts->scratch);
        for (size_t i = first; i < end; i++)
            spacing[i].size *= larger(charts->scratch[2 * i], 1 / MOST_GAIN);
    }
    note_change(charts, curve);
    return TBVP_OK;
}

tbvp_status tbvp_charts_ask(tbvp_charts *charts, const tbvp_iterate *iterate) {
    const tbvp_curve *curve = &iterate->curve;
    const size_t n = curve->n, nodes = curve->intervals + 1, gaps = curve->stages - 1;
    TBVP_TRY(reserve(charts, iterate, nodes * (2 * n + 1)));
    double *x = charts->scratch, *y = x + nodes, *f = y + nodes * n;
    for (size_t i = 0; i < nodes; i++) {
        x[i] = curve->x[i * gaps];
        copy_doubles(y + i * n, curve->y + i * gaps * n, n);
        copy_doubles(f + i * n, iterate->f + i * gaps * n, n);
    }
    if (iterate->settings->choose_charts(iterate->equations.problem->context, nodes, x, y, f,
                                         charts->axis, charts->map))
        return TBVP_ABORTED;
    for (size_t i = 0; i < curve->intervals; i++) {
        const tbvp_piece piece = tbvp_curve_piece(curve, i);
        const int axis = charts->axis[i];
        if (axis != 0 && !(keeps_sign(&piece, iterate->f + piece.first * n, axis - 1) &&
                           tbvp_piece_change(&piece, axis, 0, piece.stages - 1) != 0))
            charts->axis[i] = 0;
        for (int k = 0; k < curve->n; k++)
            if (!keeps_sign(&piece, piece.y, k))
                charts->map[i * n + k] = TBVP_PLAIN;
    }
    note_change(charts, curve);
    return TBVP_OK;
}

tbvp_status tbvp_charts_apply(const tbvp_charts *charts, tbvp_iterate *iterate, tbvp_curve *spare) {
    if (!charts->changed)
        return TBVP_OK;
    TBVP_TRY(tbvp_curve_rechart(iterate->pool, &iterate->curve, charts->axis, charts->map, spare));
    tbvp_curve_exchange(&iterate->curve, spare);
    return TBVP_OK;
}
