#include "mesh/mesh.h"

#include "base/common.h"
#include "equations/regions.h"
#include "error/stiffness.h"

/* One pass trusts the error's power law only this far. */
#define MOST_REFINEMENT 8
#define MOST_COARSENING 4
/* The logarithm of the largest ratio of neighbouring intervals. The scheme damps a layer's tail
 * only on intervals of about the layer's width, so the mesh must pass through all sizes. */
#define GRADING 1.4
/* With fewer intervals than this, too little of the problem is sampled. */
#define FEWEST_INTERVALS 4
/* Coefficients that decay this slowly mean a kink or an unresolved feature, and a low order. */
#define SLOW_DECAY 0.5
#define SLOW_ORDER 4
/* Sizes come in steps, so that noise in the solution does not move the nodes. Otherwise the two
 * feed each other, and can carry a symmetric problem to an unsymmetric solution. */
#define SIZES_AN_OCTAVE 8
/* A mesh this close to max_nodes counts as having reached it. */
#define NEARLY_FULL 0.8
#define SQUEEZES 4
/* A wall's first interval, in widths of the layer for each stage. */
#define WALL_INTERVAL 0.25
/* A layer less stiff than this, for each stage, needs no help. */
#define WALL_STIFFNESS 4
/* Intervals grow this much more slowly than the layer's decay allows, as its height is unknown. */
#define WALL_CAUTION 1.5
/* Layers thinner than this share of an interval come from a blow-up or a wild guess. */
#define THINNEST_WALL 1e-12
#define MOST_WALL_NODES 64
/* The error at a singular end may go as a low power of the length, which a graded tip of this share
 * of the interval removes in few passes. */
#define SHORTEST_TIP 1e-4

/* dx / dfraction at one end of an interval. */
static double end_speed(const tbvp_iterate *iterate, size_t interval, bool right) {
    const tbvp_piece piece = tbvp_curve_piece(&iterate->curve, interval);
    return larger(fabs(tbvp_piece_end_speed(&piece, &iterate->lobatto, right)), TBVP_TINY);
}

tbvp_status tbvp_mesh_size(tbvp_mesh *mesh, const tbvp_iterate *iterate,
                           const tbvp_local_error *local, int stages, double target) {
    const tbvp_curve *curve = &iterate->curve;
    if (!TBVP_RESERVE(iterate->pool, mesh->spacing, curve->intervals))
        return TBVP_NO_MEMORY;
    const int old_order = curve->stages == 2 ? 2 : curve->stages + 1;
    const int order = stages == 2 ? 2 : stages + 1;
    for (size_t i = 0; i < curve->intervals; i++) {
        double excess = larger(local[i].excess / target, TBVP_TINY);
        if (order != old_order)
            excess *= pow(larger(local[i].decay, 1e-3), order - old_order);
        const bool slow = excess > 1 && local[i].decay > SLOW_DECAY && order > SLOW_ORDER;
        const double octaves = -log2(excess) / (slow ? SLOW_ORDER : order);
        const double size = exp2(floor(octaves * SIZES_AN_OCTAVE + 0.5) / SIZES_AN_OCTAVE);
        /* A lower order needs many more nodes, and the estimate for it is a safe one. */
        const double least = order < old_order ? DBL_EPSILON : 1.0 / MOST_REFINEMENT;
        mesh->spacing[i].size = clamp(size, least, MOST_COARSENING);
    }
    for (int side = 0; side < 2; side++) {
        const size_t i = side ? curve->intervals - 1 : 0;
        const double power = mesh->tip_order[side] > 0 ? 1 / mesh->tip_order[side] : 1;
        const bool weak = iterate->equations.open[side] && local[i].excess > 1 &&
                          (local[i].decay > SLOW_DECAY || power > 1) && stages > 2;
        const double least =
            tbvp_shortest_open_interval(iterate, side) / 2 / end_speed(iterate, i, side);
        mesh->tip[side] =
            weak ? larger(pow(target / local[i].excess, power), larger(least, SHORTEST_TIP))
                 : INFINITY;
    }
    return TBVP_OK;
}

static bool in_joint(const tbvp_iterate *iterate, size_t interval) {
    return tbvp_in_joint(iterate->equations.problem, &iterate->curve, interval);
}

static void grade(const tbvp_mesh *mesh, const tbvp_iterate *iterate) {
    tbvp_spacing *spacing = mesh->spacing;
    const size_t intervals = iterate->curve.intervals;
    const double longest = tbvp_curve_length(&iterate->curve) / FEWEST_INTERVALS;
    /* Of a new interval, in x, at the node being passed. */
    double length = mesh->tip[0] * end_speed(iterate, 0, false);
    for (size_t i = 0; i < intervals; i++) {
        const tbvp_piece piece = tbvp_curve_piece(&iterate->curve, i);
        tbvp_spacing *s = spacing + i;
        s->size = smaller(longest / fabs(tbvp_piece_width(&piece)), s->size);
        s->left = smaller(length / end_speed(iterate, i, false), s->size);
        s->right = smaller(s->left + GRADING, s->size);
        length = in_joint(iterate, i) ? INFINITY : s->right * end_speed(iterate, i, true);
    }
    length = mesh->tip[1] * end_speed(iterate, intervals - 1, true);
    for (size_t i = intervals; i-- > 0;) {
        tbvp_spacing *s = spacing + i;
        s->right = larger(smaller(length / end_speed(iterate, i, true), s->right), THINNEST_WALL);
        s->left = larger(smaller(s->right + GRADING, s->left), THINNEST_WALL);
        length = in_joint(iterate, i) ? INFINITY : s->left * end_speed(iterate, i, false);
    }
}

/* The size rises from the left, stays at `top`, and falls to the right. */
typedef struct {
    double top, rise_length, rise_count, flat_count;
} profile;

static profile profile_of(const tbvp_spacing *s) {
    profile p = {.top = smaller((s->left + s->right + GRADING) / 2, s->size)};
    p.rise_length = (p.top - s->left) / GRADING;
    p.rise_count = p.top > s->left ? log(p.top / s->left) / GRADING : 0;
    p.flat_count = (1 - p.rise_length - (p.top - s->right) / GRADING) / p.top;
    return p;
}

static double count_of(const tbvp_spacing *s) {
    const profile p = profile_of(s);
    return p.rise_count + p.flat_count + (p.top > s->right ? log(p.top / s->right) / GRADING : 0);
}

/* The fraction of an old interval that holds `count` new ones. */
static double fraction_at(const tbvp_spacing *s, const profile *p, double count) {
    if (count < p->rise_count)
        return s->left * expm1(GRADING * count) / GRADING;
    if (count < p->rise_count + p->flat_count)
        return p->rise_length + (count - p->rise_count) * p->top;
    return 1 - s->right * expm1(GRADING * (s->count - count)) / GRADING;
}

static bool same_run(const tbvp_curve *curve, size_t i) {
    const tbvp_piece before = tbvp_curve_piece(curve, i - 1), piece = tbvp_curve_piece(curve, i);
    return tbvp_pieces_alike(&before, &piece);
}

/* Spreads `parts` new intervals evenly, by count, over the old ones from `first` to `end`. */
static void place_run(const tbvp_spacing *spacing, size_t first, size_t end, double count,
                      size_t parts, tbvp_place *places) {
    size_t at = first;
    double passed = 0;
    profile p = profile_of(spacing + at);
    places[0] = (tbvp_place){first, 0};
    for (size_t part = 1; part < parts; part++) {
        const double wanted = count * (double)part / (double)parts;
        const size_t before = at;
        while (at + 1 < end && passed + spacing[at].count <= wanted)
            passed += spacing[at++].count;
        if (at != before)
            p = profile_of(spacing + at);
        const double fraction = fraction_at(spacing + at, &p, wanted - passed);
        places[part] = (tbvp_place){at, clamp(fraction, 0, 1 - DBL_EPSILON)};
    }
}

/* The number of new intervals; places them unless `places` is NULL. */
static double place_runs(const tbvp_spacing *spacing, const tbvp_iterate *iterate,
                         const tbvp_local_error *local, bool keep_nodes, tbvp_place *places) {
    const tbvp_curve *curve = &iterate->curve;
    double total = 0;
    for (size_t first = 0, end = 0; first < curve->intervals; first = end) {
        double count = spacing[end++].count;
        const bool joint = in_joint(iterate, first);
        while (end < curve->intervals && in_joint(iterate, end) == joint &&
               (joint || (!keep_nodes && same_run(curve, end))))
            count += spacing[end++].count;
        const double fewest = keep_nodes && local[first].excess > 1 ? 2 : 1;
        const double parts =
            joint ? 1 : larger(keep_nodes ? floor(count + 0.5) : ceil(count - 1e-6), fewest);
        if (places)
            place_run(spacing, first, end, count, (size_t)parts, places + (size_t)total);
        total += parts;
    }
    return total;
}

static tbvp_status reserve_places(tbvp_mesh *mesh, const tbvp_iterate *iterate, double intervals) {
    const size_t old = iterate->curve.intervals;
    if (!(intervals <= (double)old || intervals < (double)iterate->settings->max_nodes))
        return TBVP_MAX_NODES;
    mesh->intervals = (size_t)intervals;
    if (!TBVP_RESERVE(iterate->pool, mesh->places, mesh->intervals + 1))
        return TBVP_NO_MEMORY;
    mesh->places[mesh->intervals] = (tbvp_place){old - 1, 1};
    return TBVP_OK;
}

static double plan(const tbvp_mesh *mesh, const tbvp_iterate *iterate,
                   const tbvp_local_error *local, bool keep_nodes) {
    tbvp_spacing *spacing = mesh->spacing;
    grade(mesh, iterate);
    for (size_t i = 0; i < iterate->curve.intervals; i++)
        spacing[i].count = count_of(spacing + i);
    return place_runs(spacing, iterate, local, keep_nodes, NULL);
}

tbvp_status tbvp_mesh_place(tbvp_mesh *mesh, const tbvp_iterate *iterate,
                            const tbvp_local_error *local, bool keep_nodes) {
    const tbvp_curve *curve = &iterate->curve;
    double intervals = plan(mesh, iterate, local, keep_nodes);
    /* Plans overshoot, so a mesh that just fits is worth a try, unless that was the last one. */
    const double most = (double)iterate->settings->max_nodes - 1;
    const bool has_room = (double)curve->intervals < NEARLY_FULL * most;
    for (int round = 0; round < SQUEEZES && has_room && intervals > most; round++) {
        for (size_t i = 0; i < curve->intervals; i++)
            mesh->spacing[i].size *= intervals / most / sqrt(sqrt(NEARLY_FULL));
        keep_nodes = false;
        intervals = plan(mesh, iterate, local, keep_nodes);
    }
    TBVP_TRY(reserve_places(mesh, iterate, intervals));
    place_runs(mesh->spacing, iterate, local, keep_nodes, mesh->places);
    return TBVP_OK;
}

tbvp_status tbvp_mesh_insert(tbvp_mesh *mesh, const tbvp_iterate *iterate, const double *where) {
    const size_t old = iterate->curve.intervals;
    size_t intervals = old;
    for (size_t i = 0; i < old; i++)
        intervals += where[i] > 0;
    TBVP_TRY(reserve_places(mesh, iterate, (double)intervals));
    tbvp_place *place = mesh->places;
    for (size_t i = 0; i < old; i++) {
        *place++ = (tbvp_place){i, 0};
        if (where[i] > 0)
            *place++ = (tbvp_place){i, where[i]};
    }
    return TBVP_OK;
}

/* Distances from a wall, as shares of its interval, that suit a layer exp(-stiffness * share). */
static size_t wall_nodes(double stiffness, int stages, double *distance) {
    double length = WALL_INTERVAL * stages;
    if (!(stiffness > WALL_STIFFNESS * stages && length / stiffness > THINNEST_WALL))
        return 0;
    size_t count = 0;
    double at = length;
    while (count < MOST_WALL_NODES && at + length / 2 < stiffness) {
        distance[count++] = at / stiffness;
        length *= exp(smaller(length / (WALL_CAUTION * (stages + 1)), GRADING));
        at += length;
    }
    return count;
}

/* A layer decays away from its wall. Where the trace, the sum of the rates, shows that the fast
 * modes grow instead, there can be none. */
static double wall_stiffness(const tbvp_iterate *iterate, size_t interval, bool right,
                             double *scratch) {
    const tbvp_curve *curve = &iterate->curve;
    const tbvp_piece piece = tbvp_curve_piece(curve, interval);
    const int stage = right ? curve->stages - 1 : 0;
    const size_t n = curve->n;
    double trace = 0;
    for (size_t k = 0; k < n; k++)
        trace += piece.h * iterate->jacobian.by_y[((piece.first + stage) * n + k) * n + k];
    const double stiffness = tbvp_stiffness(iterate, &piece, stage, scratch);
    const double decaying = stiffness + (right ? trace : -trace);
    return n <= 2 ? smaller(decaying, stiffness) : stiffness;
}

/* The number of intervals that a region gets; places them unless `places` is NULL. */
static size_t grade_walls(const tbvp_iterate *iterate, tbvp_range range, int stages,
                          double *scratch, tbvp_place *places) {
    double left[MOST_WALL_NODES], right[MOST_WALL_NODES];
    size_t lefts = wall_nodes(wall_stiffness(iterate, range.first, false, scratch), stages, left);
    size_t rights =
        wall_nodes(wall_stiffness(iterate, range.end - 1, true, scratch), stages, right);
    if (range.first + 1 == range.end) { /* the two walls share an interval */
        while (lefts > 0 && left[lefts - 1] >= 0.5)
            lefts--;
        while (rights > 0 && right[rights - 1] >= 0.5)
            rights--;
    }
    for (size_t i = range.first; places && i < range.end; i++) {
        *places++ = (tbvp_place){i, 0};
        for (size_t k = 0; k < lefts && i == range.first; k++)
            *places++ = (tbvp_place){i, left[k]};
    }
    for (size_t k = rights; places && k-- > 0;)
        *places++ = (tbvp_place){range.end - 1, 1 - right[k]};
    return range.end - range.first + lefts + rights;
}

static size_t grade_regions(const tbvp_iterate *iterate, int stages, double *scratch,
                            tbvp_place *places) {
    const tbvp_problem *problem = iterate->equations.problem;
    size_t count = 0;
    for (size_t region = 0; region <= problem->joints; region++) {
        const tbvp_range range = tbvp_region_range(problem, &iterate->curve, region);
        count += grade_walls(iterate, range, stages, scratch, places ? places + count : NULL);
        if (places && region < problem->joints)
            places[count] = (tbvp_place){range.end, 0};
        count += region < problem->joints;
    }
    return count;
}

tbvp_status tbvp_mesh_grade_ends(tbvp_mesh *mesh, const tbvp_iterate *iterate, int stages,
                                 double *scratch) {
    TBVP_TRY(reserve_places(mesh, iterate, (double)grade_regions(iterate, stages, scratch, NULL)));
    grade_regions(iterate, stages, scratch, mesh->places);
    return TBVP_OK;
}
