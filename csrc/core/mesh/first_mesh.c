#include "mesh/first_mesh.h"

#include "base/common.h"
#include "curve/interpolate.h"
#include "equations/regions.h"

/* An interval follows the guess to this share of each component's range, which keeps its branch.
 * The slopes need only show their features. */
#define GUESS_ACCURACY 0.01
#define SLOPE_ACCURACY 0.05
/* Where the middle node lies within this share of an end, the user has graded the mesh steeply,
 * and knows of something there. */
#define LOPSIDED 0.1

typedef struct {
    const tbvp_curve *guess;
    tbvp_lobatto lobatto;
    double *f;       /* [nodes][n] */
    double *allowed; /* [n] for y, then [n] for f */
    double *fraction, *fitted;
    tbvp_place *places;
    size_t intervals;
} thinning;

bool tbvp_guess_is_dense(const tbvp_curve *guess) {
    return guess->stages == 2 && 2 * guess->intervals > 3 * TBVP_FIRST_INTERVALS &&
           !tbvp_curve_has_chart(guess);
}

static double range_of(const double *values, size_t count, size_t stride, double *size) {
    double low = INFINITY, high = -INFINITY;
    for (size_t i = 0; i < count; i++) {
        low = smaller(values[i * stride], low);
        high = larger(values[i * stride], high);
    }
    *size = larger(high, -low);
    return high - low;
}

static void set_allowed(const thinning *t, const tbvp_settings *settings) {
    const size_t n = t->guess->n, nodes = t->guess->intervals + 1;
    for (size_t k = 0; k < n; k++) {
        double size;
        const double range = range_of(t->guess->y + k, nodes, n, &size);
        t->allowed[k] = GUESS_ACCURACY * range + settings->atol[k] + settings->tol * size;
        const double slope_range = range_of(t->f + k, nodes, n, &size);
        t->allowed[n + k] = SLOPE_ACCURACY * slope_range + settings->tol * size +
                            t->allowed[k] / tbvp_curve_length(t->guess);
    }
}

/* Whether one polynomial follows the guess and its slopes from node `first` to node `last`. */
static bool is_resolved(const thinning *t, size_t first, size_t last) {
    const size_t n = t->guess->n, count = last - first + 1;
    const double *x = t->guess->x + first, per_width = 1 / (x[count - 1] - x[0]);
    for (size_t i = 0; i < count; i++)
        t->fraction[i] = (x[i] - x[0]) * per_width;
    const double middle = (t->fraction[count / 2] + t->fraction[(count - 1) / 2]) / 2;
    if (middle < LOPSIDED || middle > 1 - LOPSIDED)
        return false;
    size_t before[TBVP_MAX_STAGES], at = 0;
    double share[TBVP_MAX_STAGES], stage[TBVP_MAX_STAGES];
    for (int j = 0; j < t->lobatto.stages; j++) {
        while (at + 2 < count && t->fraction[at + 1] <= t->lobatto.c[j])
            at++;
        before[j] = at;
        share[j] = (t->lobatto.c[j] - t->fraction[at]) / (t->fraction[at + 1] - t->fraction[at]);
    }
    bool missed = false;
    for (size_t k = 0; k < 2 * n && !missed; k++) {
        const double *values = (k < n ? t->guess->y : t->f) + first * n + k % n;
        for (int j = 0; j < t->lobatto.stages; j++)
            stage[j] =
                (1 - share[j]) * values[before[j] * n] + share[j] * values[(before[j] + 1) * n];
        tbvp_interpolate(&t->lobatto, stage, count, t->fraction, t->fitted, 1);
        for (size_t i = 0; i < count; i++)
            missed |= fabs(t->fitted[i] - values[i * n]) > t->allowed[k];
    }
    return !missed;
}

static void cover(thinning *t, size_t first, size_t last) {
    if (last - first > 1 && !is_resolved(t, first, last)) {
        /* Rounding towards the middle keeps a symmetric guess symmetric. */
        const size_t middle = (first + last + (first + last < t->guess->intervals)) / 2;
        cover(t, first, middle);
        cover(t, middle, last);
    } else {
        t->places[t->intervals++] = (tbvp_place){first, 0};
    }
}

static tbvp_status cover_region(thinning *t, const tbvp_host *host, tbvp_range range,
                                size_t fewest) {
    const size_t given = range.end - range.first;
    fewest = fewest < given ? fewest : given;
    for (size_t part = 0, first = 0; part < fewest; part++) {
        const size_t rest = fewest - 1 - part;
        const size_t last =
            part < rest ? (part + 1) * given / fewest : given - rest * given / fewest;
        cover(t, range.first + first, range.first + last);
        first = last;
        TBVP_TRY(tbvp_poll(host));
    }
    return TBVP_OK;
}

tbvp_status tbvp_first_mesh(tbvp_iterate *iterate, const tbvp_state *guess, int stages,
                            size_t fewest, tbvp_curve *thinned) {
    const tbvp_curve *curve = &guess->curve;
    const size_t n = curve->n, given = curve->intervals, nodes = given + 1;
    thinning t = {.guess = curve};
    tbvp_lobatto_init_points(&t.lobatto, stages);
    TBVP_RESERVE(iterate->pool, t.f, nodes * (n + 2) + 2 * n);
    TBVP_RESERVE(iterate->pool, t.places, nodes);
    TBVP_TRY(tbvp_pool_status(iterate->pool));
    t.fraction = t.f + nodes * n;
    t.fitted = t.fraction + nodes;
    t.allowed = t.fitted + nodes;
    const tbvp_points points = {nodes, curve->x, curve->x_low, curve->y};
    TBVP_TRY(tbvp_equations_evaluate(&iterate->equations, points, guess->p, t.f));
    /* An end may be singular. */
    copy_doubles(t.f, t.f + n, n);
    copy_doubles(t.f + given * n, t.f + (given - 1) * n, n);
    set_allowed(&t, iterate->settings);
    const tbvp_problem *problem = iterate->equations.problem;
    for (size_t region = 0; region <= problem->joints; region++) {
        const tbvp_range range = tbvp_region_range(problem, curve, region);
        const size_t share = (fewest * (range.end - range.first) + given - 1) / given;
        TBVP_TRY(cover_region(&t, iterate->pool->host, range, share));
        if (region < problem->joints)
            t.places[t.intervals++] = (tbvp_place){range.end, 0};
    }
    t.places[t.intervals] = (tbvp_place){given - 1, 1};
    TBVP_TRY(tbvp_curve_resample(iterate->pool, curve, t.places, t.intervals, stages, thinned));
    tbvp_pool_release(iterate->pool, t.f);
    tbvp_pool_release(iterate->pool, t.places);
    return TBVP_OK;
}
