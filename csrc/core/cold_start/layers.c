#include "cold_start/layers.h"

#include "base/common.h"
#include "curve/valleys.h"
#include "equations/regions.h"

/* A layer is a valley in the intervals' widths, with sides at least this much higher. */
#define VALLEY_DEPTH 5
/* The fit takes the intervals up to this much wider than the narrowest. */
#define CORE_SPAN 50
/* It stops short of the ridge, which two valleys share. */
#define BELOW_RIDGE 0.7
/* Similarity must leave no more than this share of the tangent's variance unexplained. */
#define WORST_FIT 0.3
/* Widths go as a power of the scale, and derivatives as multiples of that. */
#define MOST_NARROWING 2.0
/* It moves nodes, so like the mesh's sizes it comes in steps. */
#define NARROWING_STEP (1.0 / 48)
#define MOST_GROWTH 4.0
/* A component that varies by less than this share of its size has no say in the fit. */
#define LEAST_RANGE 0.01
/* The mesh beside a core stretches to make up for it, and needs space to. */
#define ROOM_PER_CORE 3
/* A flank counts as a power law once one interval holds this many e-folds of it. */
#define LEAST_FLANK 3.0
/* Keeps the fit regular where two of its terms are alike. */
#define RIDGE 1e-9

/* The tangent is fitted by a constant, y, and what narrowing and drift do to y. */
enum { CONSTANT, VALUE, NARROWING, DRIFT, TANGENT, TERMS };
typedef double moments[TERMS][TERMS]; /* the upper triangle of their inner products */

typedef struct {
    const tbvp_iterate *iterate;
    const tbvp_local_error *local;
    const double *tangent;
} source;

void tbvp_stage_slopes(const tbvp_piece *piece, const tbvp_lobatto *lobatto, int k,
                       double *slopes) {
    double offsets[TBVP_MAX_STAGES], first = 0;
    tbvp_piece_offsets(piece, k, offsets);
    for (int j = 1; j < piece->stages; j++)
        first += lobatto->first_slope[j] * offsets[j];
    for (int j = 0; j < piece->stages; j++) {
        double sum = lobatto->echo[j] * first;
        for (int m = 1; m < piece->stages; m++)
            sum += lobatto->equation[j][m] * offsets[m];
        slopes[j] =
            tbvp_map_value_rate(piece->chart.map[k], piece->y[j * piece->n + k], sum / piece->h);
        if (piece->centre)
            slopes[j] /= tbvp_piece_value(piece, 0, j);
    }
}

static double width_of(const tbvp_curve *curve, size_t interval) {
    const tbvp_piece piece = tbvp_curve_piece(curve, interval);
    return tbvp_piece_width(&piece);
}

/* Takes one term out of those after it. */
static void project_out(moments m, int term) {
    for (int a = term + 1; a < TERMS && m[term][term] > 0; a++)
        for (int b = a; b < TERMS; b++)
            m[a][b] -= m[term][a] / m[term][term] * m[term][b];
}

/* One component's moments over the intervals from `first` to `end`, relative to its range there,
 * with drift in units of `length`. False if the component hardly varies. */
static bool gather(const source *from, const tbvp_layer *layer, size_t first, size_t end, int k,
                   double length, moments m) {
    const tbvp_curve *curve = &from->iterate->curve;
    const size_t n = curve->n, gaps = curve->stages - 1;
    double low = INFINITY, high = -INFINITY;
    for (size_t point = first * gaps; point <= end * gaps; point++) {
        low = smaller(curve->y[point * n + k], low);
        high = larger(curve->y[point * n + k], high);
    }
    memset(m, 0, sizeof(moments));
    if (!(high - low > LEAST_RANGE * from->iterate->typical[k]))
        return false;
    const double per_range = 1 / (high - low);
    for (size_t i = first; i < end; i++) {
        const tbvp_piece piece = tbvp_curve_piece(curve, i);
        double slopes[TBVP_MAX_STAGES] = {0};
        tbvp_stage_slopes(&piece, &from->iterate->lobatto, k, slopes);
        for (size_t j = 0; j <= gaps; j++) {
            const double slope = slopes[j] * per_range;
            const double term[TERMS] = {
                [CONSTANT] = 1,
                [VALUE] = (piece.y[j * n + k] - low) * per_range,
                [NARROWING] = slope * tbvp_layer_offset(layer, piece.x[j], piece.x_low[j]),
                [DRIFT] = -slope * length,
                [TANGENT] = from->tangent[(piece.first + j) * n + k] * per_range};
            for (int a = 0; a < TERMS; a++)
                for (int b = a; b < TERMS; b++)
                    m[a][b] += term[a] * term[b];
        }
    }
    project_out(m, CONSTANT);
    return true;
}

/* Least squares for the rates. `growth` has room for 3n numbers. `length` is 0 at a wall. */
static bool fit(const source *from, size_t first, size_t end, double length, tbvp_layer *layer,
                double *growth) {
    const size_t n = from->iterate->n;
    double *by_narrowing = growth + n, *by_drift = by_narrowing + n;
    moments all = {{0}}, m;
    for (size_t k = 0; k < n; k++) {
        growth[k] = by_narrowing[k] = by_drift[k] = 0;
        if (!gather(from, layer, first, end, (int)k, length, m))
            continue;
        growth[k] = m[VALUE][TANGENT] / m[VALUE][VALUE];
        by_narrowing[k] = m[VALUE][NARROWING] / m[VALUE][VALUE];
        by_drift[k] = m[VALUE][DRIFT] / m[VALUE][VALUE];
        project_out(m, VALUE);
        for (int a = NARROWING; a < TERMS; a++)
            for (int b = a; b < TERMS; b++)
                all[a][b] += m[a][b] + (a == b && a != TANGENT ? RIDGE * m[VALUE][VALUE] : 0);
    }
    const double variance = all[TANGENT][TANGENT];
    project_out(all, NARROWING);
    project_out(all, DRIFT);
    const double drift = all[DRIFT][TANGENT] / all[DRIFT][DRIFT];
    const double narrowing =
        (all[NARROWING][TANGENT] - all[NARROWING][DRIFT] * drift) / all[NARROWING][NARROWING];
    if (!(all[TANGENT][TANGENT] < WORST_FIT * variance))
        return false;
    layer->drift = drift * length;
    layer->narrowing =
        clamp(floor(narrowing / NARROWING_STEP + 0.5) * NARROWING_STEP, 0, MOST_NARROWING);
    for (size_t k = 0; k < n; k++)
        growth[k] = clamp(growth[k] - layer->narrowing * by_narrowing[k] - drift * by_drift[k],
                          -MOST_GROWTH, MOST_GROWTH);
    return true;
}

static double node_offset(const tbvp_layer *layer, const tbvp_curve *curve, size_t node) {
    const size_t point = node * (curve->stages - 1);
    return tbvp_layer_offset(layer, curve->x[point], curve->x_low[point]);
}

/* A power law is a straight line in logarithms, which stays one however it is stretched. So the
 * longest such interval on each side takes up all the narrowing, and the core extends to it. */
static void find_flanks(tbvp_layer *layer, const source *from, const tbvp_valley *valley) {
    const tbvp_curve *curve = &from->iterate->curve;
    double longest[2] = {LEAST_FLANK, LEAST_FLANK};
    layer->reach[0] = layer->reach[1] = 0;
    for (size_t i = valley->low; i < valley->high; i++) {
        const tbvp_piece piece = tbvp_curve_piece(curve, i);
        const int side = piece.h > 0;
        if (!piece.centre || !(fabs(piece.h) > longest[side]))
            continue;
        longest[side] = fabs(piece.h);
        layer->core[side] = fabs(node_offset(layer, curve, side ? i : i + 1));
        layer->reach[side] = fabs(node_offset(layer, curve, side ? i + 1 : i));
    }
    /* A flank that ends in an exponential tail draws that in after it. */
    for (size_t i = valley->low; i < valley->high; i++)
        if (tbvp_is_stiff(from->local[i].stiffness, curve->stages) &&
            !tbvp_curve_is_logarithmic(curve, i))
            layer->reach[i > valley->narrowest] = 0;
}

static bool is_centred(const tbvp_curve *curve, const tbvp_valley *valley) {
    bool centred = false;
    for (size_t i = valley->low; i < valley->high; i++)
        centred |= tbvp_curve_centre(curve, i) != NULL;
    return centred;
}

/* A layer that drifts as it narrows is narrowing about another point, which a power law must know
 * far better than the mesh shows it. */
static void move_to_fixed_point(tbvp_layer *layer) {
    const double shift = layer->drift / layer->narrowing;
    if (!(fabs(shift) < layer->core[shift > 0] / 2))
        return;
    tbvp_advance(&layer->x, &layer->x_low, shift);
    layer->drift = 0;
    for (int side = 0; side < 2; side++) {
        const double gained = side ? -shift : shift;
        layer->core[side] += gained;
        layer->room[side] += gained;
        layer->reach[side] += layer->reach[side] > 0 ? gained : 0;
    }
}

/* Left and right are treated alike, so that a symmetric problem stays symmetric. */
static void add_layer(tbvp_layers *layers, const source *from, const tbvp_valley *valley) {
    const tbvp_curve *curve = &from->iterate->curve;
    const size_t low = valley->low, narrowest = valley->narrowest, high = valley->high;
    const double width = tbvp_finest_width(curve, narrowest);
    double ridge = 0;
    for (size_t i = low; i < high; i++)
        ridge = larger(width_of(curve, i), ridge);
    size_t bounds[2] = {narrowest, narrowest + 1};
    for (int side = 0; side < 2; side++) {
        while (bounds[side] != (side ? high : low)) {
            const size_t next = side ? bounds[1] : bounds[0] - 1;
            if (width_of(curve, next) > smaller(CORE_SPAN * width, BELOW_RIDGE * ridge) ||
                tbvp_is_stiff(from->local[next].stiffness, curve->stages))
                break;
            bounds[side] = side ? next + 1 : next;
        }
    }
    tbvp_layer *layer = layers->layer + layers->count;
    layer->width = width;
    double centre[2];
    const bool at_wall = tbvp_valley_centre(curve, valley, bounds[0], bounds[1], centre);
    layer->x = centre[0];
    layer->x_low = centre[1];
    for (int side = 0; side < 2; side++) {
        layer->core[side] = fabs(node_offset(layer, curve, bounds[side]));
        layer->room[side] = fabs(node_offset(layer, curve, valley->walls[side]));
    }
    find_flanks(layer, from, valley);
    if (!fit(from, bounds[0], bounds[1], at_wall ? 0 : width, layer,
             layers->growth + layers->count * curve->n))
        return;
    layers->count++;
    if (is_centred(curve, valley))
        move_to_fixed_point(layer);
}

/* Neighbours share the space between them, and a core leaves most of its room free. */
static void share_room(tbvp_layers *layers) {
    for (size_t l = 1; l < layers->count; l++) {
        tbvp_layer *layer = layers->layer + l;
        const double half = tbvp_layer_offset(layer - 1, layer->x, layer->x_low) / 2;
        /* Where a joint lies between them, that is nearer to one, and bounds it. */
        layer[-1].room[1] = smaller(layer[-1].room[1], half);
        layer->room[0] = smaller(layer->room[0], half);
    }
    for (size_t l = 0; l < layers->count; l++)
        for (int side = 0; side < 2; side++)
            layers->layer[l].core[side] =
                smaller(layers->layer[l].room[side] / ROOM_PER_CORE, layers->layer[l].core[side]);
}

tbvp_status tbvp_layers_find(tbvp_layers *layers, const tbvp_iterate *iterate,
                             const tbvp_local_error *local, const double *tangent) {
    const tbvp_curve *curve = &iterate->curve;
    const size_t most = curve->intervals;
    TBVP_RESERVE(iterate->pool, layers->layer, most);
    TBVP_RESERVE(iterate->pool, layers->growth, (most + 2) * curve->n);
    TBVP_TRY(tbvp_pool_status(iterate->pool));
    const source from = {iterate, local, tangent};
    layers->count = 0;
    const tbvp_problem *problem = iterate->equations.problem;
    for (size_t r = 0; r <= problem->joints; r++) {
        const tbvp_range region = tbvp_region_range(problem, curve, r);
        tbvp_valley valley = {.walls = {region.first, region.end}};
        while (tbvp_valley_next(curve, region.first, region.end, VALLEY_DEPTH, &valley))
            add_layer(layers, &from, &valley);
    }
    share_room(layers);
    return TBVP_OK;
}
