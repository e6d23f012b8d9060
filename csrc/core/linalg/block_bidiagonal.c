#include "linalg/block_bidiagonal.h"

/* A condition on a single unknown is the ideal pivot: it spreads nothing, and it gives that unknown
 * without rounding, so that y(a) = 0 holds exactly. Such a weight makes it the largest. */
#define PREFERRED 0x1p20

static int condition_count(const tbvp_blocks *blocks) {
    return (int)blocks->regions * blocks->n + blocks->np;
}

static const double *condition_at(const tbvp_blocks *blocks, const double *bc, int row) {
    return bc + (size_t)row * (2 * blocks->regions * blocks->n + blocks->np);
}

static tbvp_reach find_reach(const tbvp_blocks *blocks, const double *condition) {
    const size_t n = blocks->n, regions = blocks->regions;
    tbvp_reach reach = {regions, 0, -1, 1};
    size_t entries = 0;
    for (size_t c = 0; c < 2 * regions * n + blocks->np; c++)
        entries += condition[c] != 0;
    reach.weight = entries == 1 ? PREFERRED : 1;
    for (size_t side = 0; side < 2 * regions; side++) {
        const size_t station = side < regions ? side : side - regions + 1;
        bool involved = false;
        for (size_t k = 0; k < n; k++)
            involved |= condition[side * n + k] != 0;
        reach.first = involved && station < reach.first ? station : reach.first;
        reach.last = involved && station > reach.last ? station : reach.last;
    }
    reach.first = reach.first < reach.last ? reach.first : reach.last;
    return reach;
}

/* Sorts the conditions by station. Those that do not overlap share a running sum; returns how many.
 */
static int assign_sums(tbvp_blocks *blocks) {
    int sums = 0, sorted = 0;
    for (size_t j = 0; j <= blocks->regions; j++) {
        blocks->station[j].closed = 0;
        for (int r = 0; r < condition_count(blocks); r++) {
            tbvp_reach *reach = blocks->reach + r;
            if (reach->last == j) {
                blocks->closing[sorted++] = r;
                blocks->station[j].closed++;
            } else if (reach->first == j) {
                reach->sum = 0;
                while (reach->sum < sums && blocks->sum_end[reach->sum] > j)
                    reach->sum++;
                sums += reach->sum == sums;
                blocks->sum_end[reach->sum] = reach->last;
            }
        }
    }
    return sums;
}

/* False if some stretch of the curve has more conditions than unknowns. */
static bool shape_panels(tbvp_blocks *blocks, size_t regions, const tbvp_range *ranges) {
    const int width = blocks->width;
    int carried = width - blocks->np;
    blocks->matrix_size = blocks->order_size = 0;
    for (size_t j = 0; j < regions; j++) {
        tbvp_station *station = blocks->station + j;
        station->range = ranges[j];
        station->carried = carried += station->closed - blocks->n;
        if (carried < 0 || carried > width || ranges[j].first >= ranges[j].end ||
            (j > 0 && ranges[j].first <= ranges[j - 1].end))
            return false;
        station->panel = tbvp_dense_shape(carried + width, 2 * width, width);
        if ((size_t)station->panel.stride > blocks->order_size) {
            blocks->order_size = station->panel.stride;
            blocks->matrix_size = tbvp_dense_size(&station->panel);
        }
    }
    blocks->station[blocks->regions].panel = tbvp_dense_shape(width, width, width);
    return true;
}

/* A station's panel takes the place of the first interval that no earlier region has. */
static size_t place_of(const tbvp_blocks *blocks, size_t station) {
    return station == 0 ? 0 : blocks->station[station - 1].range.end;
}

static void set_entries(double *row, size_t stride, const double *values, int count,
                        double weight) {
    for (int k = 0; k < count; k++)
        row[k * stride] = weight * values[k];
}

/* Below the equations handed to a station come the conditions that close there, then one equation
 * for what each running sum carries on, and at a joint one for each parameter. A joining condition
 * A u + B v + C p = r becomes A u - z = 0 at its first station and z + B v + C p = r at its last.
 */
static void place_conditions(tbvp_blocks *blocks, size_t j, const double *bc) {
    const int n = blocks->n, np = blocks->np, sums = blocks->width - n - np;
    const size_t regions = blocks->regions, stride = blocks->station[j].panel.stride;
    double *before = tbvp_blocks_matrix(blocks, place_of(blocks, j));
    memset(before, 0, tbvp_dense_size(&blocks->station[j].panel) * sizeof *before);
    before += j > 0 ? blocks->station[j - 1].carried : 0;
    double *after = j > 0 ? before + blocks->width * stride : before;
    const int closed = blocks->station[j].closed;
    for (int r = 0, next = 0; r < condition_count(blocks); r++) {
        const tbvp_reach reach = blocks->reach[r];
        if (j < reach.first || j > reach.last)
            continue;
        const double *condition = condition_at(blocks, bc, r);
        const int row = j == reach.last ? next++ : closed + reach.sum;
        if (j > 0)
            set_entries(before + row, stride, condition + (regions + j - 1) * n, n, reach.weight);
        if (j < regions)
            set_entries(after + row, stride, condition + j * n, n, reach.weight);
        if (j == reach.last)
            set_entries(before + n * stride + row, stride, condition + 2 * regions * n, np,
                        reach.weight);
        if (j > reach.first)
            before[(n + np + reach.sum) * stride + row] = 1;
    }
    for (int sum = 0; sum < sums && j < regions; sum++)
        after[(n + np + sum) * stride + closed + sum] = -1;
    for (int c = 0; c < np && j > 0 && j < regions; c++) {
        before[(n + c) * stride + closed + sums + c] = 1;
        after[(n + c) * stride + closed + sums + c] = -1;
    }
}

tbvp_status tbvp_blocks_start(tbvp_blocks *blocks, tbvp_pool *pool, int n, int np, size_t regions,
                              const tbvp_range *ranges, const double *bc) {
    blocks->host = pool->host;
    blocks->n = n;
    blocks->np = np;
    blocks->regions = regions;
    blocks->current = 0;
    const size_t conditions = condition_count(blocks), intervals = ranges[regions - 1].end;
    blocks->intervals = intervals;
    TBVP_RESERVE(pool, blocks->station, regions + 1);
    TBVP_RESERVE(pool, blocks->reach, conditions);
    TBVP_RESERVE(pool, blocks->closing, conditions);
    TBVP_RESERVE(pool, blocks->sum_end, conditions);
    TBVP_TRY(tbvp_pool_status(pool));
    for (size_t r = 0; r < conditions; r++)
        blocks->reach[r] = find_reach(blocks, condition_at(blocks, bc, (int)r));
    blocks->width = n + np + assign_sums(blocks);
    if (!shape_panels(blocks, regions, ranges))
        return TBVP_SINGULAR;
    TBVP_RESERVE(pool, blocks->matrices, (intervals + 1) * blocks->matrix_size);
    TBVP_RESERVE(pool, blocks->orders, (intervals + 1) * blocks->order_size);
    TBVP_RESERVE(pool, blocks->vector, (intervals + 1) * blocks->width);
    TBVP_RESERVE(pool, blocks->right, blocks->order_size);
    TBVP_RESERVE(pool, blocks->handed, (size_t)blocks->width);
    TBVP_TRY(tbvp_pool_status(pool));
    for (size_t j = 0; j <= regions; j++)
        place_conditions(blocks, j, bc);
    return TBVP_OK;
}

/* Eliminates the station after a region, and starts the next region's first panel with the rest. */
static tbvp_status close_region(tbvp_blocks *blocks) {
    const tbvp_station *next = blocks->station + ++blocks->current;
    const size_t place = place_of(blocks, blocks->current);
    double *rest = NULL;
    if (blocks->current < blocks->regions)
        rest = memset(tbvp_blocks_matrix(blocks, next->range.first), 0,
                      tbvp_dense_size(&next->panel) * sizeof *rest);
    return tbvp_dense_factor(&next->panel, blocks->host, tbvp_blocks_matrix(blocks, place),
                             tbvp_blocks_order(blocks, place), rest, next->panel.stride);
}

tbvp_status tbvp_blocks_take(tbvp_blocks *blocks, size_t interval, const double *equations) {
    const tbvp_station *station = blocks->station + blocks->current;
    if (interval < station->range.first)
        return TBVP_OK;
    TBVP_TRY(tbvp_chain_take(blocks, station, interval, equations));
    return interval + 1 < station->range.end ? TBVP_OK : close_region(blocks);
}

/* Takes the right-hand sides of a station's conditions, `closing`, through its elimination. */
static void reduce_station(tbvp_blocks *blocks, size_t j, const int *closing,
                           const double *bc_right) {
    const tbvp_station *station = blocks->station + j;
    const int given = j > 0 ? station[-1].carried : 0;
    double *right = blocks->right;
    for (int r = 0; r < station->panel.stride; r++)
        right[r] = r < given ? blocks->handed[r]
                   : r < given + station->closed
                       ? bc_right[closing[r - given]] * blocks->reach[closing[r - given]].weight
                       : 0;
    const size_t place = place_of(blocks, j);
    if (j == 0)
        copy_doubles(blocks->handed, right, station->carried);
    else
        tbvp_dense_reduce(&station->panel, tbvp_blocks_matrix(blocks, place),
                          tbvp_blocks_order(blocks, place), right, tbvp_blocks_node(blocks, place),
                          blocks->handed);
}

static inline void substitute(const tbvp_blocks *blocks, const tbvp_station *station, size_t node,
                              size_t known) {
    tbvp_dense_substitute(&station->panel, tbvp_blocks_matrix(blocks, node),
                          tbvp_blocks_order(blocks, node), tbvp_blocks_node(blocks, known),
                          tbvp_blocks_node(blocks, node));
}

void tbvp_blocks_solve(tbvp_blocks *blocks, const double *bc_right) {
    const int *closing = blocks->closing;
    for (size_t j = 0; j <= blocks->regions; closing += blocks->station[j++].closed) {
        reduce_station(blocks, j, closing, bc_right);
        if (j < blocks->regions)
            tbvp_chain_reduce(blocks, blocks->station + j);
    }
    /* The last panel has no unknowns beyond its own. */
    substitute(blocks, blocks->station + blocks->regions, blocks->intervals, 0);
    for (size_t j = blocks->regions; j-- > 0;) {
        const tbvp_station *station = blocks->station + j;
        tbvp_chain_substitute(blocks, station);
        const size_t place = place_of(blocks, j);
        if (j > 0)
            substitute(blocks, station, place, station->range.first);
        for (size_t i = place + 1; i < station->range.first; i++)
            memset(tbvp_blocks_node(blocks, i), 0, blocks->width * sizeof(double));
    }
}

static tbvp_status solve_once(tbvp_pool *pool, int n, int np, size_t intervals, const double *rows,
                              const double *bc, double *vector) {
    tbvp_blocks blocks = {0};
    const size_t columns = 2 * (size_t)n + np;
    double *equations = NULL;
    if (!TBVP_RESERVE(pool, equations, n * columns))
        return TBVP_NO_MEMORY;
    TBVP_TRY(tbvp_blocks_start(&blocks, pool, n, np, 1, &(tbvp_range){0, intervals}, bc));
    for (size_t i = 0; i < intervals; i++) {
        for (int r = 0; r < n; r++)
            for (size_t c = 0; c < columns; c++)
                equations[c * n + r] = rows[(i * n + r) * columns + c];
        TBVP_TRY(tbvp_blocks_take(&blocks, i, equations));
        copy_doubles(tbvp_blocks_node(&blocks, i), vector + i * n, n);
    }
    tbvp_blocks_solve(&blocks, vector + intervals * n);
    for (size_t i = 0; i <= intervals; i++)
        copy_doubles(vector + i * n, tbvp_blocks_node(&blocks, i), i < intervals ? n : n + np);
    return TBVP_OK;
}

tbvp_status tbvp_solve_blocks(const tbvp_host *host, int n, int np, size_t intervals,
                              const double *blocks, const double *bc, double *vector) {
    tbvp_pool pool = {.host = host};
    const tbvp_status status = solve_once(&pool, n, np, intervals, blocks, bc, vector);
    tbvp_pool_free(&pool);
    return status;
}
