#include "drivers/spikes.h"

#include <stdlib.h>

#include "base/common.h"

/* The gaps of the first look along the whole curve, and of each closer one. */
#define FIRST_GAPS 64
#define CLOSER_GAPS 16
/* Beside an unresolved power -1/3 or steeper, a neighbour is below this share of the peak. */
#define RESOLVED 0.8
/* A peak that has stopped growing for this many looks, and is still unresolved, is a jump. */
#define STALE_LOOKS 3
/* Refining by the error finds anything wider than this share of the interval. */
#define NARROW 1e-4
/* A spike stands this far above the first look's samples beside it, unlike the edge of a step. */
#define TALL 10
/* An oscillating coefficient has any number of peaks, and each costs a few calls. */
#define MOST_PEAKS 16
/* The graded nodes are this ratio apart, and stop at this share of the interval. */
#define RATIO 2.5
#define GRADED_SHARE 0.25

typedef struct {
    double x, width, height;
} spike;

typedef struct {
    tbvp_iterate *iterate;
    double x[FIRST_GAPS + 1], x_low[FIRST_GAPS + 1];
    double *y, *f; /* [FIRST_GAPS + 1][n] */
} probe;

static tbvp_status call(probe *p, size_t count) {
    const tbvp_points points = {count, p->x, p->x_low, p->y};
    return tbvp_equations_evaluate(&p->iterate->equations, points, p->iterate->p, p->f);
}

static tbvp_status look(probe *p, double from, double to, size_t gaps) {
    const tbvp_iterate *iterate = p->iterate;
    const size_t n = iterate->n;
    for (size_t i = 0; i <= gaps; i++)
        p->x[i] = i == gaps ? to : from + (to - from) * ((double)i / (double)gaps);
    tbvp_curve_evaluate(&iterate->curve, 0, gaps + 1, p->x, p->y);
    /* A component guessed as zero would hide its coefficient. */
    for (size_t at = 0; at < (gaps + 1) * n; at++)
        if (iterate->blank[at % n])
            p->y[at] = iterate->typical[at % n] * tbvp_irregular(at % n) / 2;
    return call(p, gaps + 1);
}

static double height(const double *f, size_t n, size_t i) {
    return fabs(f[i * n]);
}

static bool is_resolved(const double *f, size_t n, size_t i, size_t gaps) {
    return smaller(height(f, n, i - (i > 0)), height(f, n, i + (i < gaps))) >=
           RESOLVED * height(f, n, i);
}

/* Closes in on a peak of one row. Leaves the height 0 at a pole or a jump. */
static tbvp_status close_in(probe *p, int row, double from, double to, spike *found) {
    const size_t n = p->iterate->n;
    double tallest = 0;
    for (int stale = 0; stale < STALE_LOOKS && to - from > TBVP_TINY &&
                        to - from > CLOSER_GAPS * DBL_EPSILON * fabs(to);) {
        TBVP_TRY(look(p, from, to, CLOSER_GAPS));
        size_t top = 0;
        for (size_t i = 0; i <= CLOSER_GAPS; i++) {
            if (!isfinite(p->f[i * n + row]))
                return TBVP_OK;
            top = height(p->f + row, n, i) > height(p->f + row, n, top) ? i : top;
        }
        if (is_resolved(p->f + row, n, top, CLOSER_GAPS)) {
            *found = (spike){p->x[top], (to - from) / CLOSER_GAPS, height(p->f + row, n, top)};
            return TBVP_OK;
        }
        stale = RESOLVED * height(p->f + row, n, top) > tallest ? 0 : stale + 1;
        tallest = larger(height(p->f + row, n, top), tallest);
        from = p->x[top - (top > 0)];
        to = p->x[top + (top < CLOSER_GAPS)];
    }
    return TBVP_OK;
}

/* Whether it is x that makes the spike: with y held, it is gone a few widths away. */
static tbvp_status is_fixed(probe *p, int row, spike at, bool *fixed) {
    const size_t n = p->iterate->n;
    const double aside = at.width / sqrt(NARROW), end = p->iterate->equations.end;
    const bool leftwards = at.x + aside > end;
    TBVP_TRY(look(p, leftwards ? at.x - aside : at.x, leftwards ? at.x : at.x + aside, 1));
    copy_doubles(p->y + !leftwards * n, p->y + leftwards * n, n);
    TBVP_TRY(call(p, 2));
    *fixed = height(p->f + row, n, !leftwards) < RESOLVED * height(p->f + row, n, leftwards);
    return TBVP_OK;
}

/* The row of first[FIRST_GAPS + 1][n] that has an unresolved peak at a sample, or -1. */
static int peaking_row(const double *first, size_t n, size_t i) {
    for (size_t row = 0; row < n; row++) {
        const double *f = first + row, here = height(f, n, i);
        if (isfinite(here) && (i == 0 || here > height(f, n, i - 1)) &&
            (i == FIRST_GAPS || here >= height(f, n, i + 1)) && !is_resolved(f, n, i, FIRST_GAPS))
            return (int)row;
    }
    return -1;
}

static tbvp_status find(tbvp_iterate *iterate, bool fixed, double *scratch, spike *spikes,
                        size_t *count) {
    const size_t n = iterate->n, values = (FIRST_GAPS + 1) * n;
    const double start = iterate->equations.start, end = iterate->equations.end;
    probe p = {.iterate = iterate, .y = scratch, .f = scratch + values};
    double x[FIRST_GAPS + 1], *first = scratch + 2 * values;
    TBVP_TRY(look(&p, start, end, FIRST_GAPS));
    copy_doubles(x, p.x, FIRST_GAPS + 1);
    copy_doubles(first, p.f, values);
    for (size_t i = 0, peaks = 0; i <= FIRST_GAPS && peaks < MOST_PEAKS; i++) {
        const int row = peaking_row(first, n, i);
        if (row < 0)
            continue;
        peaks++;
        spike found = {0};
        bool by_x = false;
        TBVP_TRY(close_in(&p, row, x[i - (i > 0)], x[i + (i < FIRST_GAPS)], &found));
        const double beside = larger(i > 0 ? height(first + row, n, i - 1) : 0,
                                     i < FIRST_GAPS ? height(first + row, n, i + 1) : 0);
        if (!(found.height > TALL * beside && found.width < NARROW * (end - start)) ||
            (*count > 0 && fabs(found.x - spikes[*count - 1].x) < found.width / sqrt(NARROW)))
            continue;
        TBVP_TRY(is_fixed(&p, row, found, &by_x));
        if (by_x == fixed)
            spikes[(*count)++] = found;
    }
    return TBVP_OK;
}

static int by_value(const void *a, const void *b) {
    const double left = *(const double *)a, right = *(const double *)b;
    return (left > right) - (left < right);
}

static size_t levels(const spike *s, double length) {
    return (size_t)(log(GRADED_SHARE * length / s->width) / log(RATIO)) + 1;
}

/* The guess's nodes and the graded ones, in order. Returns how many there are. */
static size_t place_nodes(const tbvp_curve *guess, const spike *spikes, size_t count, double *x) {
    const double start = guess->x[0], end = guess->x[tbvp_curve_points(guess) - 1];
    size_t nodes = 0, kept = 1;
    for (size_t i = 0; i <= guess->intervals; i++)
        x[nodes++] = guess->x[i * (guess->stages - 1)];
    for (const spike *s = spikes; s < spikes + count; s++) {
        for (size_t level = 0; level < levels(s, end - start); level++) {
            const double distance = s->width * pow(RATIO, (double)level);
            x[nodes++] = larger(s->x - distance, start);
            x[nodes++] = smaller(s->x + distance, end);
        }
    }
    qsort(x, nodes, sizeof *x, by_value);
    for (size_t i = 1; i < nodes; i++)
        if (x[i] > x[kept - 1])
            x[kept++] = x[i];
    return kept;
}

static tbvp_status grade(tbvp_solver *solver, bool fixed) {
    tbvp_iterate *iterate = &solver->iterate;
    tbvp_curve *guess = &iterate->curve, *graded = &solver->spare;
    const size_t n = iterate->n;
    double *scratch = NULL;
    if (!TBVP_RESERVE(&solver->pool, scratch, 3 * n * (FIRST_GAPS + 1)))
        return TBVP_NO_MEMORY;
    tbvp_curve_mean(guess, scratch);
    for (size_t k = 0; k < n; k++)
        iterate->blank[k] = scratch[k] == 0;
    spike spikes[MOST_PEAKS];
    size_t count = 0, nodes = guess->intervals + 1;
    TBVP_TRY(find(iterate, fixed, scratch, spikes, &count));
    for (size_t s = 0; s < count; s++)
        nodes += 2 * levels(spikes + s, tbvp_curve_length(guess));
    if (count == 0 || nodes > solver->settings->max_nodes) {
        tbvp_pool_release(&solver->pool, scratch);
        return TBVP_DIVERGED;
    }
    if (!TBVP_RESERVE(&solver->pool, scratch, nodes))
        return TBVP_NO_MEMORY;
    nodes = place_nodes(guess, spikes, count, scratch);
    TBVP_TRY(tbvp_curve_reserve(&solver->pool, graded, guess->n, 2, nodes - 1));
    copy_doubles(graded->x, scratch, nodes);
    tbvp_curve_evaluate(guess, 0, nodes, graded->x, graded->y);
    memset(graded->x_low, 0, nodes * sizeof *graded->x_low);
    memset(graded->bubble, 0, (nodes - 1) * n * sizeof *graded->bubble);
    memset(graded->axis, 0, (nodes - 1) * sizeof *graded->axis);
    memset(graded->map, 0, (nodes - 1) * n);
    tbvp_pool_release(&solver->pool, scratch);
    tbvp_curve_exchange(guess, graded);
    return TBVP_OK;
}

tbvp_status tbvp_grade_round_fixed_spikes(tbvp_solver *solver) {
    return grade(solver, true);
}

tbvp_status tbvp_grade_round_moving_spikes(tbvp_solver *solver) {
    return grade(solver, false);
}
