/* The paper's rule: in each interval's chart, the right-hand side changes by less than 2M, and
 * the step lies between h_min and h_max. Nodes where the chart changes stay; between them, a run
 * of intervals is laid out afresh if any of its steps breaks the rule. */
#include "drivers/paper_rule.h"

#include "base/common.h"
#include "drivers/fixed_mesh.h"

/* Filling aims at this share of the step that M allows, so that the next solution obeys too. */
#define FILLED_SHARE 0.5
/* A step below the first share of the longest allowed is decimated to the second. Going all the
 * way would leave a decaying mode unresolved, which an absolute M cannot see. */
#define DENSE_SHARE 0.125
#define DECIMATED_SHARE 0.2
/* Where M has no need of h_min, steps leave it by this factor, which gives nodes room to move. */
#define CLEARANCE 1.5
/* Newton moves a node where the chart changes, and with it a step, by about this much. */
#define STEP_SLACK 1e-3
/* A length within this of a whole number of steps is that number. */
#define COUNT_ROUNDING 1e-9
/* Rounding a run's count to a whole number changes its steps by less than this factor. */
#define WIDEST_FIT 4.0
/* Narrows that factor to rounding level. */
#define BISECTIONS 54
/* A mesh settles in a few rounds, unless an interval alternates between two charts. */
#define MAX_ROUNDS 12
/* Each moves a change of chart by about one interval. */
#define MAX_ATTEMPTS 4

/* The intervals from first to before end, which share a chart. Their steps can add up to the
 * run's length within [shortest, longest], and with all of them at most `finest`. */
typedef struct {
    size_t first, end;
    double shortest, finest, longest;
} run;

static double step_of(const tbvp_curve *curve, size_t interval) {
    return fabs(tbvp_curve_piece(curve, interval).h);
}

static run run_from(const tbvp_iterate *iterate, size_t first) {
    const tbvp_curve *curve = &iterate->curve;
    const size_t n = curve->n;
    size_t end = first;
    double length = 0;
    do {
        length += step_of(curve, end++);
    } while (end < curve->intervals && curve->axis[end] == curve->axis[first] &&
             memcmp(curve->map + end * n, curve->map + first * n, n) == 0 &&
             tbvp_curve_piece(curve, end).h * copysign(1, tbvp_curve_piece(curve, first).h) > 0);
    const double h_min = iterate->settings->paper_rule.h_min;
    const double h_max = iterate->settings->paper_rule.h_max;
    const double fewest = larger(ceil(length / h_max * (1 - COUNT_ROUNDING)), 1);
    const double most = larger(floor(length / h_min * (1 + COUNT_ROUNDING)), fewest);
    return (run){first, end, smaller(h_min, length / fewest), length / most, h_max};
}

/* The step over which the right-hand side would change by 2M, in the maximum norm. */
static double step_at_bound(const tbvp_iterate *iterate, size_t interval) {
    const tbvp_piece piece = tbvp_curve_piece(&iterate->curve, interval);
    const size_t last = (size_t)(piece.stages - 1) * piece.n;
    const double *f = iterate->f + piece.first * piece.n;
    double change = 0;
    for (int slot = 0; slot < piece.n; slot++)
        change = larger(fabs(tbvp_chart_slope(piece.chart, piece.y + last, f + last, slot) -
                             tbvp_chart_slope(piece.chart, piece.y, f, slot)),
                        change);
    return fabs(piece.h) * 2 * iterate->settings->paper_rule.bound / change;
}

/* Puts the wanted steps in `size`, and tells whether the present ones obey the rule. The slopes
 * of a guess mean little, so only a solved iterate is held to M. */
static bool size_steps(const tbvp_iterate *iterate, run r, bool solved, tbvp_spacing *spacing) {
    bool obeys = true;
    for (size_t i = r.first; i < r.end; i++) {
        const double h = step_of(&iterate->curve, i);
        const double at_bound = solved ? step_at_bound(iterate, i) : INFINITY;
        const double useful = solved ? smaller(at_bound, r.longest) : 0;
        obeys &= h >= larger(DENSE_SHARE * useful, r.shortest) * (1 - STEP_SLACK) &&
                 h <= clamp(at_bound, r.finest, r.longest) * (1 + STEP_SLACK);
        const double least = solved ? larger(DECIMATED_SHARE * useful, CLEARANCE * r.shortest) : 0;
        const double wanted = clamp(h, least, FILLED_SHARE * at_bound);
        spacing[i].size = clamp(wanted, r.shortest, r.longest);
        spacing[i].count = 1;
    }
    return obeys;
}

/* Sets how many new intervals each old one holds, with the wanted steps times `factor`. */
static double count_steps(const tbvp_curve *curve, run r, double factor, tbvp_spacing *spacing) {
    double total = 0;
    for (size_t i = r.first; i < r.end; i++) {
        spacing[i].count =
            step_of(curve, i) / clamp(factor * spacing[i].size, r.shortest, r.longest);
        total += spacing[i].count;
    }
    return total;
}

/* Scales the wanted steps, within their limits, until a whole number of them fills the run. */
static tbvp_status fit_steps(const tbvp_iterate *iterate, run r, tbvp_spacing *spacing) {
    const tbvp_curve *curve = &iterate->curve;
    const double most = floor(count_steps(curve, r, 0, spacing) * (1 + COUNT_ROUNDING));
    const double wanted = ceil(count_steps(curve, r, 1, spacing) * (1 - COUNT_ROUNDING));
    const double whole = smaller(wanted, most);
    double low = 1 / WIDEST_FIT, high = WIDEST_FIT;
    for (int i = 0; i < BISECTIONS; i++) {
        const double middle = (low + high) / 2;
        const double excess = count_steps(curve, r, middle, spacing) - whole;
        if (fabs(excess) <= COUNT_ROUNDING * whole)
            break;
        *(excess > 0 ? &low : &high) = middle;
        TBVP_TRY(tbvp_poll(iterate->pool->host));
    }
    return TBVP_OK;
}

static double total_count(run r, const tbvp_spacing *spacing) {
    double total = 0;
    for (size_t i = r.first; i < r.end; i++)
        total += spacing[i].count;
    return total;
}

static double whole_count(run r, const tbvp_spacing *spacing) {
    return larger(round(total_count(r, spacing)), 1);
}

/* Places the nodes of a run but its last, and returns how many those are. */
static size_t place_nodes(run r, const tbvp_spacing *spacing, tbvp_place *places) {
    const size_t count = (size_t)whole_count(r, spacing);
    const double unit = total_count(r, spacing) / (double)count;
    double passed = 0;
    places[0] = (tbvp_place){r.first, 0};
    for (size_t node = 1, i = r.first; node < count; node++) {
        const double goal = (double)node * unit;
        while (i + 1 < r.end && passed + spacing[i].count <= goal)
            passed += spacing[i++].count;
        places[node] = (tbvp_place){i, (goal - passed) / spacing[i].count};
    }
    return count;
}

static tbvp_status move_to_places(tbvp_solver *solver, size_t intervals) {
    const tbvp_curve *curve = &solver->iterate.curve;
    solver->mesh.places[intervals] = (tbvp_place){curve->intervals - 1, 1};
    return tbvp_solver_resample(solver, solver->mesh.places, intervals, curve->stages);
}

static tbvp_status decimate_and_fill(tbvp_solver *solver, bool solved, bool *changed) {
    const tbvp_iterate *iterate = &solver->iterate;
    const size_t intervals = iterate->curve.intervals;
    tbvp_mesh *mesh = &solver->mesh;
    TBVP_RESERVE(&solver->pool, mesh->spacing, intervals);
    TBVP_TRY(tbvp_pool_status(&solver->pool));
    double total = 0;
    *changed = false;
    for (run r = {0}; r.end < intervals;) {
        r = run_from(iterate, r.end);
        if (!size_steps(iterate, r, solved, mesh->spacing)) {
            TBVP_TRY(fit_steps(iterate, r, mesh->spacing));
            *changed = true;
        }
        total += whole_count(r, mesh->spacing);
    }
    if (!*changed)
        return TBVP_OK;
    if (total >= (double)solver->settings->max_nodes && total > (double)intervals)
        return TBVP_MAX_NODES;
    TBVP_RESERVE(&solver->pool, mesh->places, (size_t)total + 1);
    TBVP_TRY(tbvp_pool_status(&solver->pool));
    size_t placed = 0;
    for (run r = {0}; r.end < intervals;) {
        r = run_from(iterate, r.end);
        placed += place_nodes(r, mesh->spacing, mesh->places + placed);
    }
    return move_to_places(solver, placed);
}

/* How far x moves from one node to another. */
static double advance(const tbvp_curve *curve, size_t from, size_t to) {
    const size_t a = from * (curve->stages - 1), b = to * (curve->stages - 1);
    return (curve->x[b] - curve->x[a]) + (curve->x_low[b] - curve->x_low[a]);
}

/* Drops the nodes that fell behind an earlier one, or beyond the far end. Sorting them instead, as
 * the paper does, would interleave two approximations of one stretch. */
static tbvp_status remove_zigzags(tbvp_solver *solver, bool *found) {
    const tbvp_curve *curve = &solver->iterate.curve;
    tbvp_place *places = TBVP_RESERVE(&solver->pool, solver->mesh.places, curve->intervals + 1);
    TBVP_TRY(tbvp_pool_status(&solver->pool));
    size_t kept = 0;
    places[kept++] = (tbvp_place){0, 0};
    for (size_t node = 1; node < curve->intervals; node++)
        if (advance(curve, places[kept - 1].interval, node) > 0 &&
            advance(curve, node, curve->intervals) > 0)
            places[kept++] = (tbvp_place){node, 0};
    *found = kept < curve->intervals;
    return *found ? move_to_places(solver, kept) : TBVP_OK;
}

/* Brings the order of the nodes, the charts and the steps up to date with the iterate. */
static tbvp_status revise(tbvp_solver *solver, bool solved, bool *changed) {
    bool zigzags = false;
    TBVP_TRY(remove_zigzags(solver, &zigzags));
    if (!solved)
        TBVP_TRY(tbvp_solver_ask_charts(solver));
    else if (zigzags)
        TBVP_TRY(tbvp_iterate_evaluate(&solver->iterate));
    TBVP_TRY(decimate_and_fill(solver, solved, changed));
    *changed |= zigzags || (!solved && solver->charts.changed);
    return TBVP_OK;
}

/* Charts chosen from a guess may leave the scheme without a solution, so where Newton stalls they
 * are chosen again before it is given more time. */
static tbvp_status converge(tbvp_solver *solver, tbvp_patience patience) {
    bool changed = true;
    for (int attempt = 0; attempt < MAX_ATTEMPTS && changed; attempt++) {
        const tbvp_status status = tbvp_solve_fixed(solver, TBVP_HASTY);
        if (status != TBVP_DIVERGED)
            return status;
        TBVP_TRY(revise(solver, false, &changed));
    }
    return patience == TBVP_HASTY ? TBVP_DIVERGED : tbvp_solve_fixed(solver, patience);
}

tbvp_status tbvp_solve_by_paper_rule(tbvp_solver *solver, tbvp_patience patience) {
    bool changed = false;
    TBVP_TRY(revise(solver, false, &changed));
    for (int round = 1; round < MAX_ROUNDS; round++) {
        TBVP_TRY(converge(solver, patience));
        TBVP_TRY(revise(solver, true, &changed));
        if (!changed)
            return TBVP_OK;
    }
    TBVP_TRY(converge(solver, patience));
    TBVP_TRY(remove_zigzags(solver, &changed));
    return changed ? TBVP_DIVERGED : TBVP_OK;
}
