#include "cold_start/predictor.h"

#include "base/common.h"

/* A layer narrows the mesh only this far into its room; the outer solution is left alone. */
#define PULLED_SHARE 0.1
/* A component is taken to change geometrically on an interval where its logarithm's rate is
 * within these bounds in size and spread. */
#define MOST_RATE 2.5
#define MOST_SPREAD 0.3

/* A component that is nowhere faster than this goes as a logarithm of the scale, not a power. */
#define GENTLE_RATE 0.1

/* What a layer does to one point. */
typedef struct {
    const tbvp_layer *layer;
    double offset; /* from its centre */
    double follow; /* the share of the drift that the point follows */
    bool in_core;
} pull;

/* `nearest` is the index of the layer, which only grows as the points go right. */
static pull pull_on(const tbvp_layers *layers, double x, double x_low, size_t *nearest) {
    while (*nearest + 1 < layers->count &&
           tbvp_layer_offset(layers->layer + *nearest, x, x_low) > layers->layer[*nearest].room[1])
        ++*nearest;
    const tbvp_layer *layer = layers->layer + *nearest;
    pull p = {.layer = layer, .offset = tbvp_layer_offset(layer, x, x_low)};
    const double core = layer->core[p.offset > 0], room = layer->room[p.offset > 0];
    p.in_core = fabs(p.offset) <= core;
    p.follow = p.in_core ? 1 : larger((room - fabs(p.offset)) / (room - core), 0);
    return p;
}

/* The integral of exp(rate * s) for s up to `step`. */
static double compound(double rate, double step) {
    return fabs(rate * step) < 1e-3 ? step : expm1(rate * step) / rate;
}

/* The drift slows as the layer narrows. */
static double centre_shift(const tbvp_layer *layer, double step) {
    const double shift = layer->drift * compound(-layer->narrowing, step);
    return clamp(shift, -layer->room[0] / 2, layer->room[1] / 2);
}

/* The narrowing fades with the logarithm of the distance, so a power-law flank stays one. */
static double narrowing_at(const pull *p) {
    const double core = p->layer->core[p->offset > 0], room = p->layer->room[p->offset > 0];
    if (p->in_core)
        return p->layer->narrowing;
    const double flank = p->layer->reach[p->offset > 0];
    const double reach =
        flank > core ? smaller(flank, room) : clamp(core / PULLED_SHARE, PULLED_SHARE * room, room);
    return p->layer->narrowing * larger(log(reach / fabs(p->offset)) / log(reach / core), 0);
}

static void move_point(const tbvp_layers *layers, double step, size_t *nearest, double *x,
                       double *x_low) {
    const pull p = pull_on(layers, *x, *x_low, nearest);
    const double narrowing = narrowing_at(&p);
    if (narrowing > 0) {
        *x = p.layer->x;
        *x_low = p.layer->x_low;
        tbvp_advance(x, x_low, p.offset * exp(-narrowing * step));
    }
    tbvp_advance(x, x_low, p.follow * centre_shift(p.layer, step));
}

static void move_nodes(const tbvp_layers *layers, double step, tbvp_curve *curve) {
    const size_t gaps = curve->stages - 1, last = curve->intervals * gaps;
    size_t nearest = 0;
    for (size_t point = gaps; point < last; point += gaps)
        move_point(layers, step, &nearest, curve->x + point, curve->x_low + point);
    for (size_t i = 0; i < curve->intervals; i++) {
        double *centre = curve->centre + 2 * i;
        nearest = 0;
        if (tbvp_distance_from(centre, curve->x[0], 0) < 0 &&
            tbvp_distance_from(centre, curve->x[last], 0) > 0)
            move_point(layers, step, &nearest, centre, centre + 1);
    }
}

/* The starting speed [stages] of each point, on a path that ends where the mesh has put it.
 * Returns the growth rates if the interval lies in a core, and otherwise NULL. */
static const double *set_speeds(const tbvp_layers *layers, const tbvp_piece *old,
                                const tbvp_piece *new, double step, size_t *nearest,
                                double *speed) {
    pull pulls[TBVP_MAX_STAGES];
    bool in_core = true;
    for (int j = 0; j < old->stages; j++) {
        pulls[j] = pull_on(layers, old->x[j], old->x_low[j], nearest);
        in_core &= pulls[j].in_core;
    }
    for (int j = 0; j < old->stages; j++) {
        const pull *p = pulls + j;
        const tbvp_layer *layer = p->layer;
        const double shift = layer->drift == 0 ? 0 : centre_shift(layer, step);
        const double arrived =
            tbvp_layer_offset(layer, new->x[j], new->x_low[j]) - p->follow * shift;
        const double ratio = arrived / p->offset;
        const double narrowing =
            in_core || !(ratio > 0 && ratio < INFINITY) ? layer->narrowing : -log(ratio) / step;
        speed[j] = p->follow * layer->drift - narrowing * p->offset;
    }
    return in_core ? layers->growth + *nearest * old->n : NULL;
}

/* Moves a component whose rates at the moving points are rate[stages]. */
static void move_component(const tbvp_piece *old, const tbvp_piece *new, int k, const double *rate,
                           double growth, bool gentle, double step) {
    const size_t n = old->n;
    double relative[TBVP_MAX_STAGES], low = INFINITY, high = -INFINITY;
    bool geometric = !gentle;
    for (int j = 0; j < old->stages; j++) {
        relative[j] = rate[j] / old->y[j * n + k];
        geometric &= fabs(relative[j]) <= MOST_RATE;
        low = smaller(relative[j], low);
        high = larger(relative[j], high);
    }
    geometric &= high - low <= MOST_SPREAD;
    geometric |= old->chart.map[k] == TBVP_LOG;
    const double length = geometric ? 0 : compound(growth, step);
    for (int j = 0; j < old->stages; j++) {
        const double moved =
            old->y[j * n + k] + rate[j] * (geometric ? compound(relative[j], step) : length);
        /* A node takes the mean of what its two intervals make of it, unless one needs its sign. */
        if (j > 0 || old->first == 0 || old->chart.map[k] == TBVP_LOG)
            new->y[j * n + k] = moved;
        else if (old->chart.map[k - old->n] != TBVP_LOG)
            new->y[k] = (new->y[k] + moved) / 2;
    }
}

tbvp_status tbvp_predictor_finish(tbvp_predictor *predictor, const tbvp_iterate *iterate) {
    const size_t n = iterate->n, values = tbvp_curve_points(&iterate->curve) * n;
    TBVP_RESERVE(iterate->pool, predictor->gentle, n);
    TBVP_TRY(tbvp_iterate_store(iterate, &predictor->anchor));
    for (size_t k = 0; k < n; k++) {
        predictor->gentle[k] = true;
        for (size_t at = k; at < values; at += n)
            predictor->gentle[k] &=
                fabs(predictor->tangent.curve.y[at]) <=
                GENTLE_RATE * (fabs(iterate->curve.y[at]) + iterate->typical[k]);
    }
    return TBVP_OK;
}

tbvp_status tbvp_predict(const tbvp_predictor *predictor, double step, tbvp_iterate *iterate) {
    const tbvp_layers *layers = &predictor->layers;
    const size_t n = iterate->n;
    TBVP_TRY(tbvp_iterate_load(iterate, &predictor->anchor));
    tbvp_lobatto lobatto;
    tbvp_lobatto_init(&lobatto, iterate->curve.stages);
    if (layers->count > 0)
        move_nodes(layers, step, &iterate->curve);
    size_t nearest = 0;
    for (size_t i = 0; i < iterate->curve.intervals; i++) {
        const tbvp_piece old = tbvp_curve_piece(&predictor->anchor.curve, i);
        const tbvp_piece new = tbvp_curve_piece(&iterate->curve, i);
        double speed[TBVP_MAX_STAGES] = {0}, rate[TBVP_MAX_STAGES];
        const double *growth = NULL;
        if (!(tbvp_piece_width(&new) > 0 && isnormal(new.h)))
            return TBVP_DIVERGED;
        if (layers->count > 0) {
            tbvp_piece_align(&new, &lobatto);
            growth = set_speeds(layers, &old, &new, step, &nearest, speed);
        }
        for (int k = 0; k < iterate->n; k++) {
            tbvp_stage_slopes(&old, &lobatto, k, rate);
            for (int j = 0; j < old.stages; j++)
                rate[j] = rate[j] * speed[j] + predictor->tangent.curve.y[(old.first + j) * n + k];
            move_component(&old, &new, k, rate, growth ? growth[k] : 0, predictor->gentle[k], step);
        }
    }
    for (int c = 0; c < iterate->np; c++) {
        const double rate = predictor->tangent.p[c], relative = rate / iterate->p[c];
        iterate->p[c] += rate * compound(fabs(relative) <= MOST_RATE ? relative : 0, step);
    }
    return TBVP_OK;
}
