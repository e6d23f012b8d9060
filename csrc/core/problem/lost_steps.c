#include "problem/lost_steps.h"

#include "base/common.h"

/* An unknown that accounts for less than this share of an equation leaves its quotient under four
 * digits, and one this small beside another size is worth differencing at that size. */
#define FAINT 1e-4
/* The rounding error of an equation, as a share of its terms. */
#define ROUNDING (16 * DBL_EPSILON)

/* Mean magnitudes over the points. */
typedef struct {
    int n, np;
    double length;
    double *size;        /* [n + np]: what the steps were relative to */
    double *f, *terms;   /* [n]: an equation's value, and the sum of what the unknowns add to it */
    double *by_y, *by_p; /* [n][n], [n][np] */
} survey;

static void mean_magnitudes(const double *restrict values, size_t count, size_t width,
                            double *restrict mean) {
    const double weight = 1 / (double)count;
    memset(mean, 0, width * sizeof *mean);
    for (size_t i = 0; i < count; i++)
        for (size_t k = 0; k < width; k++)
            mean[k] += weight * fabs(values[i * width + k]);
}

/* What unknown k adds to equation a. */
static double term(const survey *s, size_t a, int k) {
    return s->size[k] * (k < s->n ? s->by_y[a * s->n + k] : s->by_p[a * s->np + k - s->n]);
}

static survey take_survey(const tbvp_equations *equations, const tbvp_quotients *q, double *room) {
    const size_t n = equations->problem->n, np = equations->problem->np, count = q->points.count;
    const survey s = {.n = (int)n,
                      .np = (int)np,
                      .length = equations->end - equations->start,
                      .f = room,
                      .terms = room + n,
                      .size = room + 2 * n,
                      .by_y = room + 3 * n + np,
                      .by_p = room + (3 + n) * n + np};
    mean_magnitudes(q->points.y, count, n, s.size);
    mean_magnitudes(q->p, 1, np, s.size + n);
    mean_magnitudes(q->f, count, n, s.f);
    mean_magnitudes(q->by_y, count, n * n, s.by_y);
    mean_magnitudes(q->by_p, count, n * np, s.by_p);
    for (size_t k = 0; k < n + np; k++)
        s.size[k] = larger(s.size[k], q->least_size[k]);
    for (size_t a = 0; a < n; a++) {
        s.terms[a] = 0;
        for (int k = 0; k < s.n + s.np; k++)
            s.terms[a] += term(&s, a, k);
    }
    return s;
}

/* Whether unknown k counts in no equation, beside its other terms and its own component. */
static bool is_unfelt(const survey *s, int k) {
    for (int a = 0; a < s->n; a++)
        if (term(s, a, k) > FAINT * (s->f[a] + s->terms[a] + s->size[a] / s->length))
            return false;
    return true;
}

static double unknown_at(const survey *s, const tbvp_quotients *q, size_t point, int k) {
    return k < s->n ? q->points.y[point * s->n + k] : q->p[k - s->n];
}

static double step_at(double value, double size) {
    return TBVP_DIFFERENCE_STEP * larger(fabs(value), size);
}

/* Differences unknown k at the size `longer`. A new quotient replaces the one taken at `size` only
 * within that one's rounding error, so curvature and kinks that the long step meets do no harm. */
static tbvp_status retake(tbvp_lost_steps *lost, tbvp_equations *equations, const survey *s,
                          const tbvp_quotients *q, int k, double size, double longer) {
    const size_t n = s->n, np = s->np;
    tbvp_points moved = q->points;
    moved.y = lost->y;
    copy_doubles(lost->y, q->points.y, moved.count * n);
    copy_doubles(lost->p, q->p, np);
    if (k >= s->n)
        lost->p[k - n] += step_at(lost->p[k - n], longer);
    for (size_t i = 0; k < s->n && i < moved.count; i++)
        lost->y[i * n + k] += step_at(lost->y[i * n + k], longer);
    TBVP_TRY(tbvp_equations_evaluate(equations, moved, lost->p, lost->f));
    for (size_t i = 0; i < moved.count; i++) {
        const double value = unknown_at(s, q, i, k), short_step = step_at(value, size);
        const double step = (value + step_at(value, longer)) - value;
        for (size_t a = 0, row = i * n; a < n; a++, row++) {
            double *old = k < s->n ? &q->by_y[row * n + k] : &q->by_p[row * np + k - n];
            const double quotient = (lost->f[row] - q->f[row]) / step;
            const double news = fabs(quotient - *old);
            if (news * short_step <= ROUNDING * (fabs(q->f[row]) + s->f[a] + s->terms[a])) {
                lost->flat[k] &= news <= FAINT * fabs(quotient);
                *old = quotient;
            }
        }
    }
    return TBVP_OK;
}

static tbvp_status lengthen(tbvp_lost_steps *lost, tbvp_equations *equations, const survey *s,
                            const tbvp_quotients *q, int k, double ceiling) {
    TBVP_RESERVE(equations->pool, lost->y, q->points.count * s->n);
    TBVP_RESERVE(equations->pool, lost->f, q->points.count * s->n);
    TBVP_RESERVE(equations->pool, lost->p, (size_t)s->np);
    TBVP_TRY(tbvp_pool_status(equations->pool));
    lost->flat[k] = true;
    /* A change below rounding, grown by this much, is at most that of an ordinary step. */
    for (double size = q->least_size[k]; size < FAINT * ceiling; size /= TBVP_DIFFERENCE_STEP)
        TBVP_TRY(
            retake(lost, equations, s, q, k, size, smaller(size / TBVP_DIFFERENCE_STEP, ceiling)));
    return TBVP_OK;
}

tbvp_status tbvp_lost_steps_mend(tbvp_lost_steps *lost, tbvp_equations *equations,
                                 const tbvp_quotients *quotients) {
    const int n = equations->problem->n, unknowns = n + equations->problem->np;
    if (!lost->flat && TBVP_RESERVE(equations->pool, lost->flat, (size_t)unknowns))
        memset(lost->flat, 0, unknowns * sizeof *lost->flat);
    TBVP_RESERVE(equations->pool, lost->means, (size_t)(n + 3) * unknowns);
    TBVP_TRY(tbvp_pool_status(equations->pool));
    const survey s = take_survey(equations, quotients, lost->means);

    double largest = 1;
    bool numb_equation = false;
    for (int a = 0; a < n; a++) {
        largest = larger(larger(s.size[a], s.length * s.f[a]), largest);
        numb_equation |= s.terms[a] < FAINT * s.f[a];
    }
    bool doubt = numb_equation;
    for (int k = 0; k < unknowns && !doubt; k++)
        doubt = s.size[k] < FAINT * (lost->flat[k] ? 1 : largest) && is_unfelt(&s, k);
    for (int k = 0; k < unknowns && doubt; k++) {
        /* Steps beyond an ordinary size are risked only on evidence, and in vain only once. */
        const bool suspect = !lost->flat[k] && (numb_equation || is_unfelt(&s, k));
        const double ceiling = suspect ? smaller(largest, DBL_MAX) : 1;
        if (s.size[k] < FAINT * ceiling)
            TBVP_TRY(lengthen(lost, equations, &s, quotients, k, ceiling));
    }
    return TBVP_OK;
}
