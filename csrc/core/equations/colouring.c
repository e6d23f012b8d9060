#include "equations/colouring.h"

#include "base/common.h"

/* With fewer components, the probe and the check cost what the colours save. */
#define LEAST_SIZE 12
/* A pattern that this many probes in a row do not complete varies too much along the curve. */
#define MOST_PROBES 4
/* The check allows for curvature by this share of the change, and for rounding by this of f. */
#define AGREEMENT 1e-6
#define ROUNDING (64 * DBL_EPSILON)

bool tbvp_colouring_may_serve(const tbvp_colouring *colouring, const tbvp_equations *equations) {
    const int n = equations->problem->n;
    return n >= LEAST_SIZE && 2 * colouring->colours < n && !equations->needs_rising_x;
}

static tbvp_status reserve(tbvp_colouring *c, tbvp_pool *pool, size_t n, size_t points) {
    TBVP_RESERVE(pool, c->x, points);
    TBVP_RESERVE(pool, c->x_low, points);
    TBVP_RESERVE(pool, c->y, points * n);
    TBVP_RESERVE(pool, c->f, points * n);
    if (c->seen)
        return tbvp_pool_status(pool);
    TBVP_RESERVE(pool, c->seen, n * n);
    TBVP_RESERVE(pool, c->start, n + 1);
    TBVP_RESERVE(pool, c->column, n * n);
    TBVP_RESERVE(pool, c->colour, n);
    TBVP_RESERVE(pool, c->taken, n + 1);
    TBVP_RESERVE(pool, c->weight, n);
    TBVP_TRY(tbvp_pool_status(pool));
    memset(c->seen, 0, n * n * sizeof *c->seen);
    for (size_t k = 0; k < n; k++)
        c->weight[k] = tbvp_irregular(k);
    return TBVP_OK;
}

/* Gives each component the first colour that no earlier one in any of its equations has. */
static void choose_colours(tbvp_colouring *c, int n) {
    int entries = c->start[0] = 0, longest = 0;
    for (int a = 0; a < n; a++) {
        for (int k = 0; k < n; k++)
            if (c->seen[(size_t)a * n + k])
                c->column[entries++] = k;
        c->start[a + 1] = entries;
        longest = entries - c->start[a] > longest ? entries - c->start[a] : longest;
    }
    c->colours = longest > 1 ? longest : 1;
    memset(c->taken, -1, (n + 1) * sizeof *c->taken);
    for (int k = 0; k < n && 2 * c->colours < n; k++) {
        for (int a = 0; a < n; a++)
            for (int e = c->start[a]; c->seen[(size_t)a * n + k] && c->column[e] < k; e++)
                c->taken[c->colour[c->column[e]]] = k;
        int colour = 0;
        while (c->taken[colour] == k)
            colour++;
        c->colour[k] = colour;
        c->colours = colour < c->colours ? c->colours : colour + 1;
    }
}

/* Puts `copies` copies of a point in the scratch, from the position `to` on. */
static void repeat(const tbvp_colouring *c, size_t n, tbvp_points points, size_t point, size_t to,
                   size_t copies) {
    for (size_t at = to; at < to + copies; at++) {
        c->x[at] = points.x[point];
        c->x_low[at] = points.x_low[point];
        copy_doubles(c->y + at * n, points.y + point * n, n);
    }
}

/* Moves the components one by one at a point, and colours again. False `news` if none was seen. */
static tbvp_status probe(tbvp_colouring *c, tbvp_equations *equations, const tbvp_quotients *q,
                         size_t point, bool *news) {
    const size_t n = equations->problem->n;
    TBVP_TRY(reserve(c, equations->pool, n, n + 1));
    repeat(c, n, q->points, point, 0, n + 1);
    for (size_t k = 0; k < n; k++)
        c->y[k * n + k] += tbvp_difference_step(c->y[k * n + k], q->least_size[k]);
    TBVP_TRY(
        tbvp_equations_evaluate(equations, (tbvp_points){n + 1, c->x, c->x_low, c->y}, q->p, c->f));
    *news = c->colours == 0;
    for (size_t k = 0; k < n; k++) {
        for (size_t a = 0; a < n; a++) {
            const bool felt = c->f[k * n + a] != c->f[n * n + a];
            *news |= felt && !c->seen[a * n + k];
            c->seen[a * n + k] |= felt;
        }
    }
    choose_colours(c, (int)n);
    return TBVP_OK;
}

/* A point's quotients, from its copies at `from`. False if they do not predict the last copy. */
static bool divide(const tbvp_colouring *c, size_t n, const tbvp_quotients *q, size_t point,
                   size_t from) {
    const double *y = q->points.y + point * n, *f = q->f + point * n;
    const double *moved = c->y + from * n, *f_moved = c->f + from * n;
    const size_t check = c->colours * n;
    double *by_y = memset(q->by_y + point * n * n, 0, n * n * sizeof *by_y);
    bool agrees = true;
    for (size_t a = 0; a < n; a++) {
        double miss = f_moved[check + a] - f[a], size = 0;
        for (int e = c->start[a]; e < c->start[a + 1]; e++) {
            const size_t k = c->column[e], copy = c->colour[k] * n;
            by_y[a * n + k] = (f_moved[copy + a] - f[a]) / (moved[copy + k] - y[k]);
            const double change = by_y[a * n + k] * (moved[check + k] - y[k]);
            miss -= change;
            size += fabs(change);
        }
        agrees &= fabs(miss) <= AGREEMENT * size + ROUNDING * fabs(f[a]) && isfinite(size);
    }
    return agrees;
}

/* Advances `done` over the points, up to the first that fails the check. */
static tbvp_status difference(tbvp_colouring *c, tbvp_equations *equations, const tbvp_quotients *q,
                              size_t *done) {
    const size_t n = equations->problem->n, copies = c->colours + 1;
    const size_t most = tbvp_equations_batch(equations) / copies;
    while (*done < q->points.count) {
        const tbvp_points batch = tbvp_points_slice(q->points, (int)n, *done, most);
        TBVP_TRY(reserve(c, equations->pool, n, batch.count * copies));
        for (size_t i = 0; i < batch.count; i++) {
            repeat(c, n, batch, i, i * copies, copies);
            double *y = c->y + i * copies * n;
            for (size_t k = 0; k < n; k++) {
                const double step = tbvp_difference_step(batch.y[i * n + k], q->least_size[k]);
                y[c->colour[k] * n + k] += step;
                y[c->colours * n + k] += c->weight[k] * step;
            }
        }
        TBVP_TRY(tbvp_equations_evaluate(
            equations, (tbvp_points){batch.count * copies, c->x, c->x_low, c->y}, q->p, c->f));
        for (size_t i = 0; i < batch.count; i++, ++*done)
            if (!divide(c, n, q, *done, i * copies))
                return TBVP_OK;
    }
    return TBVP_OK;
}

tbvp_status tbvp_colouring_difference(tbvp_colouring *c, tbvp_equations *equations,
                                      const tbvp_quotients *quotients, bool *done) {
    const size_t count = quotients->points.count;
    size_t reached = 0;
    bool news = true;
    if (c->colours == 0)
        TBVP_TRY(probe(c, equations, quotients, count / 3, &news));
    for (int probes = 1; news && tbvp_colouring_may_serve(c, equations); probes++) {
        TBVP_TRY(difference(c, equations, quotients, &reached));
        if (reached == count || probes == MOST_PROBES)
            break;
        TBVP_TRY(probe(c, equations, quotients, reached, &news));
    }
    *done = reached == count;
    return TBVP_OK;
}
