/* Which rows make a problem stiff? A Jacobian entry changes with the units, but the product of the
 * entries round a cycle of dependencies does not. So each cycle is charged to one of its rows,
 * the one least like a mere definition such as y0' = y1, and that row is scaled until the cycle is
 * slow. Eliminating rows in max-plus arithmetic, on logarithms, finds the worst cycle of each. */
#include "cold_start/homotopy.h"

#include "base/common.h"
#include "equations/regions.h"

/* The first problem may vary this many times faster than the interval is long. */
#define STARTING_RATE 10
/* Even a problem that looks mild has defeated Newton, so the path is at least this long. */
#define SHORTEST_PATH 2.0
/* The part of a ramp that is left when the rows are at full strength. */
#define RAMP_LENGTH 7.0
/* Differenced entries that agree this well are taken for the same. */
#define ALIKE 1e-5
/* A row that would end the path this much faster than the others is worth a new plan. */
#define OVERLOOKED 1.0

/* At an open end, and inside a joint, f and its Jacobian are zero. */
static bool has_no_equations(const tbvp_iterate *iterate, size_t point) {
    const size_t last = tbvp_curve_points(&iterate->curve) - 1;
    if (point == 0 || point == last)
        return iterate->equations.open[point == last];
    return tbvp_in_joint(iterate->equations.problem, &iterate->curve,
                         point / (iterate->curve.stages - 1));
}

/* 0 for a row with one constant coefficient and nothing else; most for one that feeds itself. */
static int row_rank(const tbvp_iterate *iterate, const double *largest, int row) {
    const size_t n = iterate->n, points = tbvp_curve_points(&iterate->curve);
    const double *by_y = iterate->jacobian.by_y;
    int inputs = 0, input = 0;
    for (int k = 0; k < iterate->n; k++) {
        inputs += largest[k] > 0;
        input = largest[k] > 0 ? k : input;
    }
    bool plain = true;
    double first = 0;
    for (size_t i = 0; i < points; i++) {
        const double entry = by_y[(i * n + row) * n + input], f = iterate->f[i * n + row];
        if (entry == 0 && f == 0 && has_no_equations(iterate, i))
            continue;
        first = first == 0 ? entry : first;
        plain &= fabs(entry - first) <= ALIKE * fabs(entry) &&
                 fabs(f - entry * iterate->curve.y[i * n + input]) <= ALIKE * fabs(f);
    }
    return 2 * (largest[row] > 0) + (inputs > 1) + !plain;
}

/* weight[n + 1][n + 1]: the logarithm of how strongly a row depends on a component. Index n
 * stands for the constant 1, which rows depend on through f, and which measures each component
 * that has a size. */
static void set_weights(const tbvp_iterate *iterate, double *weight, int *rank) {
    const size_t n = iterate->n, points = tbvp_curve_points(&iterate->curve);
    const double log_length = log(tbvp_curve_length(&iterate->curve) / STARTING_RATE);
    for (size_t r = 0; r < n; r++) {
        double *row = weight + r * (n + 1), size = 0;
        memset(row, 0, (n + 1) * sizeof *row);
        for (size_t i = 0; i < points; i++) {
            for (size_t k = 0; k < n; k++)
                row[k] = larger(fabs(iterate->jacobian.by_y[(i * n + r) * n + k]), row[k]);
            row[n] = larger(fabs(iterate->f[i * n + r]), row[n]);
            size = larger(fabs(iterate->curve.y[i * n + r]), size);
        }
        rank[r] = row_rank(iterate, row, (int)r);
        const double log_scale =
            iterate->equations.on_path ? log(iterate->equations.row_scale[r]) : 0;
        for (size_t k = 0; k <= n; k++)
            row[k] = row[k] > 0 ? log(row[k]) - log_scale + log_length : -INFINITY;
        weight[n * (n + 1) + r] = size > iterate->settings->atol[r] ? -log(size) : -INFINITY;
    }
    weight[n * (n + 1) + n] = -INFINITY;
}

/* Joins the paths through a vertex whose row is scaled by exp(-depth), and takes it out. */
static void eliminate(size_t size, double *weight, size_t vertex, double depth) {
    for (size_t r = 0; r < size; r++) {
        const double into = weight[r * size + vertex] - depth;
        for (size_t k = 0; k < size && r != vertex && into > -INFINITY; k++)
            weight[r * size + k] = larger(into + weight[vertex * size + k], weight[r * size + k]);
    }
    for (size_t k = 0; k < size; k++)
        weight[vertex * size + k] = weight[k * size + vertex] = -INFINITY;
}

/* Charges each cycle to its row of highest rank, the last of them or the first. */
static tbvp_status charge_cycles(const tbvp_iterate *iterate, const int *rank, bool backwards,
                                 double *weight, double *depth) {
    enum { HIGHEST_RANK = 4 };
    const size_t n = iterate->n;
    eliminate(n + 1, weight, n, 0);
    for (int level = 0; level <= HIGHEST_RANK; level++) {
        for (size_t k = 0; k < n; k++) {
            const size_t r = backwards ? n - 1 - k : k;
            if (rank[r] != level)
                continue;
            depth[r] = weight[r * (n + 1) + r];
            eliminate(n + 1, weight, r, larger(depth[r], 0));
            TBVP_TRY(tbvp_poll(iterate->pool->host));
        }
    }
    return TBVP_OK;
}

/* Rows of equal rank share a cycle, so that their order does not matter. */
static tbvp_status set_depths(tbvp_homotopy *homotopy, const tbvp_iterate *iterate) {
    const size_t n = iterate->n, entries = (n + 1) * (n + 1);
    double *weight = homotopy->scratch, *copy = weight + entries, *other = copy + entries;
    double *depth = homotopy->depth;
    set_weights(iterate, weight, homotopy->rank);
    copy_doubles(copy, weight, entries);
    TBVP_TRY(charge_cycles(iterate, homotopy->rank, false, weight, depth));
    TBVP_TRY(charge_cycles(iterate, homotopy->rank, true, copy, other));
    for (size_t r = 0; r < n; r++) {
        const double most = larger(depth[r], other[r]);
        depth[r] = most > 0 ? (larger(depth[r], 0) + larger(other[r], 0)) / 2 : most;
    }
    return TBVP_OK;
}

static void set_lags(tbvp_homotopy *homotopy, int n) {
    double deepest = -INFINITY;
    for (int r = 0; r < n; r++)
        deepest = larger(homotopy->depth[r], deepest);
    const double ramp = homotopy->kind == TBVP_RAMP ? RAMP_LENGTH : 0;
    const bool together = deepest == -INFINITY;
    for (int r = 0; r < n; r++) {
        homotopy->lag[r] = ramp + (together ? 0 : deepest - homotopy->depth[r]);
    }
    homotopy->start = larger(larger(deepest, 0) + ramp, SHORTEST_PATH);
}

tbvp_status tbvp_homotopy_plan(tbvp_homotopy *homotopy, tbvp_homotopy_kind kind,
                               tbvp_iterate *iterate) {
    const size_t n = iterate->n;
    TBVP_RESERVE(iterate->pool, homotopy->lag, n);
    TBVP_RESERVE(iterate->pool, homotopy->row_scale, n);
    TBVP_RESERVE(iterate->pool, homotopy->depth, n);
    TBVP_RESERVE(iterate->pool, homotopy->rank, n);
    TBVP_RESERVE(iterate->pool, homotopy->scratch, 2 * (n + 1) * (n + 1) + n);
    TBVP_TRY(tbvp_pool_status(iterate->pool));
    TBVP_TRY(set_depths(homotopy, iterate));
    homotopy->kind = kind;
    set_lags(homotopy, iterate->n);
    tbvp_conditions_set_origin(&iterate->conditions);
    return TBVP_OK;
}

tbvp_status tbvp_homotopy_revise(tbvp_homotopy *homotopy, const tbvp_iterate *iterate,
                                 bool *revised) {
    TBVP_TRY(set_depths(homotopy, iterate));
    *revised = false;
    for (int r = 0; r < iterate->n; r++)
        *revised |= homotopy->lag[r] >= homotopy->start && homotopy->depth[r] > OVERLOOKED;
    if (*revised)
        set_lags(homotopy, iterate->n);
    return TBVP_OK;
}

static double row_scale(const tbvp_homotopy *homotopy, int row, double distance) {
    return distance > homotopy->lag[row] ? exp(homotopy->lag[row] - distance) : 1;
}

void tbvp_homotopy_set(tbvp_homotopy *homotopy, tbvp_iterate *iterate, double distance) {
    for (int r = 0; r < iterate->n; r++)
        homotopy->row_scale[r] = row_scale(homotopy, r, distance);
    iterate->equations.on_path = distance > 0;
    iterate->equations.row_scale = homotopy->row_scale;
    iterate->conditions.share = homotopy->kind == TBVP_RAMP ? exp(-distance) : 1;
}

void tbvp_homotopy_nudge(tbvp_homotopy *homotopy, tbvp_iterate *iterate, double distance) {
    double *change = homotopy->scratch;
    for (int r = 0; r < iterate->n; r++)
        change[r] = row_scale(homotopy, r, distance) / homotopy->row_scale[r] - 1;
    tbvp_equations_rescale(&iterate->equations, tbvp_iterate_points(iterate), change, iterate->f);
    tbvp_homotopy_set(homotopy, iterate, distance);
}
