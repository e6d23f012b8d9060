#include "mesh/chart_choice.h"

#include "base/common.h"
#include "curve/valleys.h"
#include "equations/regions.h"
#include "mesh/chart_trial.h"
#include "mesh/tails.h"

/* An interval less stiff than this was cut short. */
#define LEAST_STIFFNESS 1e-4
/* A relative error above this leaves no digit. */
#define WILD_ERROR 0.1
/* Hysteresis: a change of chart must lengthen the intervals this much... */
#define WORTH_CHANGING 1.25
/* ...and last for this many of them, since it costs a node. */
#define SHORTEST_RUN 3
/* The estimate comes from a curve computed in another chart, so it is trusted only this far... */
#define MOST_GAIN 4.0
/* ...but a straight line needs no nodes other than those that grade the mesh. */
#define STRAIGHT_SIZE 1e3

static tbvp_status reserve(tbvp_charts *charts, const tbvp_iterate *iterate, size_t scratch) {
    const size_t intervals = iterate->curve.intervals, n = iterate->n;
    TBVP_RESERVE(iterate->pool, charts->axis, intervals);
    TBVP_RESERVE(iterate->pool, charts->map, intervals * n);
    TBVP_RESERVE(iterate->pool, charts->centre, 2 * intervals);
    TBVP_RESERVE(iterate->pool, charts->trial, n);
    TBVP_RESERVE(iterate->pool, charts->scratch, scratch);
    TBVP_TRY(tbvp_pool_status(iterate->pool));
    memset(charts->axis, 0, intervals * sizeof *charts->axis);
    memset(charts->map, 0, intervals * n);
    for (size_t i = 0; i < 2 * intervals; i++)
        charts->centre[i] = NAN;
    return TBVP_OK;
}

static void note_change(tbvp_charts *charts, const tbvp_curve *curve) {
    charts->changed =
        memcmp(charts->axis, curve->axis, curve->intervals * sizeof *curve->axis) != 0 ||
        memcmp(charts->map, curve->map, curve->intervals * curve->n) != 0;
    for (size_t i = 0; i < 2 * curve->intervals; i++)
        charts->changed |= isnan(charts->centre[i]) ? !isnan(curve->centre[i])
                                                    : charts->centre[i] != curve->centre[i];
}

/* The iterate's curve under the charts chosen so far, as a view. */
static tbvp_curve as_chosen(const tbvp_charts *charts, const tbvp_iterate *iterate) {
    tbvp_curve chosen = iterate->curve;
    chosen.axis = charts->axis;
    chosen.map = charts->map;
    chosen.centre = charts->centre;
    return chosen;
}

static void record(tbvp_charts *charts, size_t interval, const tbvp_piece *piece) {
    charts->axis[interval] = piece->chart.axis;
    memcpy(charts->map + interval * piece->n, piece->chart.map, piece->n);
    for (int part = 0; part < 2; part++)
        charts->centre[2 * interval + part] = piece->centre ? piece->centre[part] : NAN;
}

/* Sets the best maps under the axis on trial, leaning to `before`; returns the roughness. */
static double choose_maps(const tbvp_charts *charts, const tbvp_trial *trial, const uint8_t *before,
                          double margin) {
    uint8_t *map = charts->trial;
    double worst = 0;
    for (int k = 0; k < trial->piece.n; k++) {
        double best = tbvp_trial_roughness(trial, k);
        for (int tried = TBVP_LOG; tried > (charts->on_path ? TBVP_FLIP : TBVP_PLAIN); tried--) {
            if (!tbvp_trial_allows(trial, k, tried))
                continue;
            const uint8_t held = map[k];
            map[k] = (uint8_t)tried;
            const double found = tbvp_trial_roughness(trial, k);
            const double score = found * (before[k] == tried ? 1 / margin : 1);
            if (score * (before[k] == held ? margin : 1) < best)
                best = found;
            else
                map[k] = held;
        }
        worst = larger(best, worst);
    }
    return worst;
}

static double roughness_in(tbvp_trial *trial, const tbvp_piece *piece, uint8_t *map) {
    if (!tbvp_trial_begin(trial, piece->chart.axis, piece->centre, map))
        return INFINITY;
    memcpy(map, piece->chart.map, piece->n);
    double worst = 0;
    for (int slot = 0; slot < piece->n; slot++)
        worst = larger(tbvp_trial_roughness(trial, slot), worst);
    return worst;
}

/* Only a power law gets a new swap or a centre, and under a swap the centre must be a wall. */
static bool is_candidate(const tbvp_charts *charts, const tbvp_power_law *layer, int present_axis,
                         int axis, bool centred) {
    if (axis != present_axis && (charts->on_path || (axis != 0 && !layer)))
        return false;
    return !centred || (layer && layer->pinned && (axis == 0 || layer->at_wall));
}

/* Chooses for one interval, leaning to the chart `before` it. `layer` may be NULL. Returns how much
 * longer the interval may be than in its present chart, or infinity if it is straight. */
static double choose_chart(tbvp_charts *charts, tbvp_trial *trial, const tbvp_power_law *layer,
                           const tbvp_piece *before) {
    const tbvp_piece present = trial->piece;
    const double margin = pow(WORTH_CHANGING, present.stages);
    const double roughness = roughness_in(trial, &present, charts->trial);
    double lowest_score = INFINITY, gain = 1;
    record(charts, trial->interval, &present);
    for (int candidate = 0; candidate < 2 * (present.n + 1); candidate++) {
        const int axis = candidate / 2;
        const bool centred = candidate % 2;
        if (!is_candidate(charts, layer, present.chart.axis, axis, centred) ||
            !tbvp_trial_begin(trial, axis, centred ? layer->centre : NULL, charts->trial))
            continue;
        const double found = choose_maps(charts, trial, before->chart.map, margin);
        const double ratio = pow(roughness / found, 1.0 / present.stages);
        const bool straight = tbvp_trial_is_straight(trial);
        /* Between straight lines, only the leanings have a say. */
        double score = straight ? TBVP_TINY : found;
        /* A swap's roughness is read from points computed in x, whose errors add to it. */
        score /= axis != present.chart.axis && axis != 0 ? margin * margin : 1;
        /* Along a power law both axes do alike, but a swap lets Newton's method move the layer,
         * as a warm start needs. */
        score /= axis != 0 && centred ? margin * margin : 1;
        score /= axis == before->chart.axis ? margin : 1;
        score /= centred == (before->centre != NULL) ? margin : 1;
        if (score < lowest_score && (straight || !(ratio < 1 / MOST_GAIN))) {
            lowest_score = score;
            gain = straight ? INFINITY : smaller(ratio, MOST_GAIN);
            record(charts, trial->interval, &trial->piece);
        }
    }
    return gain;
}

/* A new chart for only a few intervals is not worth its nodes. A swap counts as one, whatever its
 * maps. */
static void undo_short_runs(tbvp_charts *charts, const tbvp_iterate *iterate, size_t first,
                            size_t end, double *gain) {
    const tbvp_curve chosen = as_chosen(charts, iterate);
    for (size_t start = first, stop = first; start < end; start = stop) {
        const tbvp_piece head = tbvp_curve_piece(&chosen, start);
        for (stop++; stop < end; stop++) {
            const tbvp_piece next = tbvp_curve_piece(&chosen, stop);
            if (head.chart.axis != 0 ? next.chart.axis != head.chart.axis
                                     : !tbvp_pieces_alike(&head, &next))
                break;
        }
        for (size_t i = start; i < stop && stop - start < SHORTEST_RUN; i++) {
            const tbvp_piece present = tbvp_curve_piece(&iterate->curve, i);
            const tbvp_piece wanted = tbvp_curve_piece(&chosen, i);
            if (tbvp_pieces_alike(&present, &wanted) || tbvp_piece_is_identity(&wanted))
                continue;
            record(charts, i, &present);
            gain[i] = 1;
        }
    }
}

static bool has_long_decay(const tbvp_tolerance *tolerance, size_t n, size_t first, size_t end) {
    for (size_t k = 0; k < n; k++) {
        double low = INFINITY, high = 0;
        for (size_t i = first; i < end; i++) {
            low = smaller(tolerance->allowed[i * n + k], low);
            high = larger(tolerance->allowed[i * n + k], high);
        }
        if (high > TBVP_LONG_DECAY * low)
            return true;
    }
    return false;
}

/* A curve without a digit somewhere in a layer says nothing about new charts for any of it. */
static bool is_resolved(const tbvp_trial *trial, const tbvp_local_error *local,
                        const tbvp_valley *valley) {
    bool wild = false, charted = false;
    for (size_t i = valley->low; i < valley->high; i++) {
        wild |= local[i].excess * trial->tolerance->rtol > WILD_ERROR &&
                !tbvp_tail_is_lost(trial->iterate, trial->tolerance, local, i);
        charted |= tbvp_curve_is_charted(&trial->iterate->curve, i);
    }
    return charted || !wild;
}

/* The mesh at a singular end must be free to show that there is no limit. */
static bool at_open_end(const tbvp_equations *equations, const tbvp_power_law *layer) {
    return layer->at_wall && ((equations->open[0] && layer->centre[0] == equations->start) ||
                              (equations->open[1] && layer->centre[0] == equations->end));
}

/* Chooses for the intervals from `first` to `end`, and sets their gain[intervals], which is
 * followed by the stiffness of each. */
static void choose_stretch(tbvp_charts *charts, tbvp_trial trial, const tbvp_local_error *local,
                           size_t first, size_t end, double *gain) {
    const tbvp_curve *curve = &trial.iterate->curve, chosen = as_chosen(charts, trial.iterate);
    const bool decays = has_long_decay(trial.tolerance, curve->n, first, end);
    const tbvp_range region = tbvp_region_around(trial.iterate->equations.problem, curve, first);
    tbvp_valley valley = {.walls = {region.first, region.end}};
    tbvp_power_law layer = {0};
    bool any = false;
    for (size_t i = first; i < end; i++) {
        if (i >= valley.high && tbvp_valley_next(curve, first, end, TBVP_POWER_SPAN, &valley) &&
            is_resolved(&trial, local, &valley))
            layer = tbvp_valley_power_law(curve, &valley, gain + curve->intervals);
        const bool inside =
            i >= layer.low && i < layer.high && !at_open_end(&trial.iterate->equations, &layer);
        gain[i] = 1;
        if (!inside && !decays && !tbvp_curve_is_charted(curve, i))
            continue;
        any = true;
        trial.interval = i;
        trial.endless =
            inside && (i < valley.narrowest ? first == region.first : end == region.end);
        trial.piece = tbvp_curve_piece(curve, i);
        if (tbvp_tail_is_lost(trial.iterate, trial.tolerance, local, i) &&
            local[i].stiffness > 2 * curve->stages) {
            record(charts, i, &trial.piece);
            continue;
        }
        /* The first has nothing before it, and leans to the chart that it has. */
        const tbvp_piece before = i > first ? tbvp_curve_piece(&chosen, i - 1) : trial.piece;
        gain[i] = choose_chart(charts, &trial, inside ? &layer : NULL, &before);
    }
    if (any)
        undo_short_runs(charts, trial.iterate, first, end, gain);
}

/* The dynamics set its length: it is neither stiff nor cut short, as at a jump in fun. */
static bool in_layer(const tbvp_iterate *iterate, const tbvp_local_error *local, size_t i) {
    if (tbvp_iterate_tableau(iterate, i) != &iterate->lobatto ||
        tbvp_in_joint(iterate->equations.problem, &iterate->curve, i))
        return false;
    return (local[i].stiffness > LEAST_STIFFNESS &&
            local[i].stiffness <= 2 * iterate->curve.stages) ||
           tbvp_curve_is_charted(&iterate->curve, i);
}

tbvp_status tbvp_charts_choose(tbvp_charts *charts, const tbvp_iterate *iterate,
                               const tbvp_tolerance *tolerance, const tbvp_local_error *local,
                               tbvp_spacing *spacing) {
    const tbvp_curve *curve = &iterate->curve;
    TBVP_TRY(reserve(charts, iterate, 2 * curve->intervals));
    double *gain = charts->scratch;
    for (size_t i = 0; i < curve->intervals; i++)
        gain[curve->intervals + i] = local[i].stiffness;
    for (size_t first = 0, end = 0; first < curve->intervals; first = ++end) {
        while (end < curve->intervals && in_layer(iterate, local, end))
            end++;
        if (end > first)
            choose_stretch(charts, (tbvp_trial){.iterate = iterate, .tolerance = tolerance}, local,
                           first, end, gain);
        for (size_t i = first; i < end; i++)
            spacing[i].size = smaller(spacing[i].size * gain[i], STRAIGHT_SIZE);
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
        const bool joint = tbvp_in_joint(iterate->equations.problem, curve, i);
        if (axis != 0 &&
            !(!joint && tbvp_axis_allowed(iterate->equations.problem, curve, i, axis) &&
              tbvp_keeps_sign(&piece, iterate->f + piece.first * n, axis - 1) &&
              tbvp_piece_change(&piece, axis, 0, piece.stages - 1) != 0))
            charts->axis[i] = 0;
        for (int k = 0; k < curve->n; k++)
            if (joint || !tbvp_keeps_sign(&piece, piece.y, k))
                charts->map[i * n + k] = TBVP_PLAIN;
    }
    note_change(charts, curve);
    return TBVP_OK;
}

tbvp_status tbvp_charts_apply(const tbvp_charts *charts, tbvp_iterate *iterate, tbvp_curve *spare) {
    if (!charts->changed)
        return TBVP_OK;
    TBVP_TRY(tbvp_curve_rechart(iterate->pool, &iterate->curve, charts->axis, charts->map,
                                charts->centre, spare));
    tbvp_curve_exchange(&iterate->curve, spare);
    return TBVP_OK;
}
