#include "equations/lost_steps.h"

/* An unknown that accounts for less than this share of an equation leaves its quotient under four
 * digits, and one this small beside another size is worth differencing at that size. */
#define FAINT 1e-4
/* The rounding error of an equation, as a share of its terms. */
#define ROUNDING (16 * DBL_EPSILON)

/* Mean magnitudes over the points. */
typedef struct {
    int n, np;
    double length;
    double *size;      /* [n + np]: what the steps were relative to */
    double *f, *terms; /* [n]: an equation's value, and the sum of what the unknowns add to it */
    /* [n + np]: an unknown's largest share of an equation, beside that one's own component too */
    double *felt;
} survey;

static survey take_survey(const tbvp_equations *equations, const tbvp_quotients *q, double *room) {
    const size_t n = equations->problem->n, np = equations->problem->np;
    const tbvp_pattern *pattern = q->pattern;
    const survey s = {.n = (int)n,
                      .np = (int)np,
                      .length = equations->end - equations->start,
                      .f = room,
                      .size = room + n,
                      .terms = room + 2 * n + np,
                      .felt = room + 3 * n + np};
    tbvp_mean_magnitudes(q->f, q->points.count, n, s.f);
    tbvp_mean_magnitudes(q->points.y, q->points.count, n, s.size);
    for (size_t k = 0; k < n + np; k++) {
        s.size[k] = larger(k < n ? s.size[k] : fabs(q->p[k - n]), q->least_size[k]);
        s.felt[k] = 0;
    }
    for (size_t a = 0; a < n; a++) {
        s.terms[a] = 0;
        for (int e = pattern->start[a]; e < pattern->start[a + 1]; e++)
            s.terms[a] += pattern->mean[e] * s.size[pattern->column[e]];
        const double whole = s.f[a] + s.terms[a] + s.size[a] / s.length;
        for (int e = pattern->start[a]; e < pattern->start[a + 1]; e++) {
            const int k = pattern->column[e];
            s.felt[k] = larger(pattern->mean[e] * s.size[k] / whole, s.felt[k]);
        }
    }
    return s;
}

static double unknown_at(const survey *s, const tbvp_quotients *q, size_t point, int k) {
    return k < s->n ? q->points.y[point * s->n + k] : q->p[k - s->n];
}

/* What the unknowns add to equation a at one point. Beside a blow-up that is far below the mean. */
static double terms_at(const survey *s, const tbvp_quotients *q, size_t point, size_t a) {
    const size_t row = point * s->n + a;
    double sum = 0;
    for (int k = 0; k < s->n + s->np; k++)
        sum += larger(fabs(unknown_at(s, q, point, k)), q->least_size[k]) *
               fabs(k < s->n ? q->by_y[row * s->n + k] : q->by_p[row * s->np + k - s->n]);
    return sum;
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
        lost->p[k - n] += tbvp_difference_step(lost->p[k - n], longer);
    for (size_t i = 0; k < s->n && i < moved.count; i++)
        lost->y[i * n + k] += tbvp_difference_step(lost->y[i * n + k], longer);
    TBVP_TRY(tbvp_equations_evaluate(equations, moved, lost->p, lost->f));
    for (size_t i = 0; i < moved.count; i++) {
        const double value = unknown_at(s, q, i, k), short_step = tbvp_difference_step(value, size);
        const double step = (value + tbvp_difference_step(value, longer)) - value;
        for (size_t a = 0, row = i * n; a < n; a++, row++) {
            double *old = k < s->n ? &q->by_y[row * n + k] : &q->by_p[row * np + k - n];
            const double quotient = (lost->f[row] - q->f[row]) / step;
            const double news = fabs(quotient - *old);
            if (news * short_step <= ROUNDING * (fabs(q->f[row]) + smaller(s->f[a] + s->terms[a],
                                                                           terms_at(s, q, i, a)))) {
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
    double size = q->least_size[k];
    while (size < FAINT * ceiling) {
        const double longer = smaller(size / TBVP_DIFFERENCE_STEP, ceiling);
        TBVP_TRY(retake(lost, equations, s, q, k, size, longer));
        size = longer;
    }
    return TBVP_OK;
}

tbvp_status tbvp_lost_steps_mend(tbvp_lost_steps *lost, tbvp_equations *equations,
                                 const tbvp_quotients *quotients) {
    const int n = equations->problem->n, unknowns = n + equations->problem->np;
    if (!lost->flat && TBVP_RESERVE(equations->pool, lost->flat, (size_t)unknowns))
        memset(lost->flat, 0, unknowns * sizeof *lost->flat);
    TBVP_RESERVE(equations->pool, lost->means, 4 * (size_t)unknowns + TBVP_MEAN_ROOM);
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
        doubt = s.size[k] < FAINT * (lost->flat[k] ? 1 : largest) && s.felt[k] < FAINT;
    if (!doubt)
        return TBVP_OK;
    for (int k = 0; k < unknowns; k++) {
        /* Steps beyond an ordinary size are risked only on evidence, and in vain only once. */
        const bool suspect = !lost->flat[k] && (numb_equation || s.felt[k] < FAINT);
        const double ceiling = suspect ? smaller(largest, DBL_MAX) : 1;
        if (s.size[k] < FAINT * ceiling)
            TBVP_TRY(lengthen(lost, equations, &s, quotients, k, ceiling));
    }
    return tbvp_pattern_find(quotients->pattern, equations->pool, s.n, s.np,
                             quotients->points.count, quotients->by_y, quotients->by_p);
}
