#include "verify.h"

#include "common.h"

/* Halving removes at least half of the error, even across a jump in fun. */
#define SAFETY 2

static void measure_interval(tbvp_verdict *verdict, const tbvp_newton *newton, size_t interval) {
    const tbvp_iterate *iterate = newton->scheme.iterate;
    const size_t n = iterate->n, gaps = iterate->curve.stages - 1, first = 2 * interval * gaps;
    const double *allowed = newton->tolerance.allowed + interval * n;
    double *left = verdict->scratch, *right = left + n, *change = right + n;
    tbvp_step_change(&newton->scheme, newton->step, first > 0 ? 2 * interval - 1 : 0, first, left);
    tbvp_step_change(&newton->scheme, newton->step, 2 * interval + 1, first + 2 * gaps, right);
    double excess = 0, own = 0;
    for (size_t j = 0; j <= 2 * gaps; j++) {
        const size_t half = j > gaps;
        const double fraction = ((double)half + iterate->lobatto.c[j - half * gaps]) / 2;
        if (j > 0)
            tbvp_step_change(&newton->scheme, newton->step, 2 * interval + half, first + j, change);
        for (size_t k = 0; k < n; k++) {
            const double error = j > 0 ? change[k] : left[k], weight = SAFETY / allowed[k];
            const double ratio = smaller(fabs(error) * weight, INFINITY);
            own = larger(fabs(error - left[k] - fraction * (right[k] - left[k])) * weight, own);
            excess = larger(ratio, excess);
            if (ratio > verdict->worst) {
                verdict->worst = ratio;
                verdict->component = (int)k;
                verdict->x = iterate->curve.x[first + j];
            }
        }
    }
    verdict->excess[interval] = excess;
    verdict->own[interval] = smaller(own, excess);
}

static void measure(tbvp_verdict *verdict, const tbvp_newton *newton, size_t intervals) {
    const tbvp_iterate *iterate = newton->scheme.iterate;
    for (size_t i = 0; i < intervals; i++)
        measure_interval(verdict, newton, i);
    const double *p_step = newton->step + tbvp_step_size(iterate) - iterate->np;
    for (int c = 0; c < iterate->np; c++) {
        const double ratio = SAFETY * fabs(p_step[c]) * newton->scheme.p_scale[c] /
                             tbvp_tolerance_parameter(&newton->tolerance, iterate->p[c]);
        verdict->worst = larger(smaller(ratio, INFINITY), verdict->worst);
    }
}

tbvp_status tbvp_verify(tbvp_verdict *verdict, tbvp_newton *newton, tbvp_curve *spare) {
    tbvp_iterate *iterate = newton->scheme.iterate;
    const size_t intervals = iterate->curve.intervals;
    TBVP_RESERVE(iterate->pool, verdict->excess, intervals);
    TBVP_RESERVE(iterate->pool, verdict->own, intervals);
    TBVP_RESERVE(iterate->pool, verdict->scratch, 3 * (size_t)iterate->n);
    TBVP_TRY(tbvp_curve_divide(iterate->pool, &iterate->curve, 2, iterate->curve.stages, spare));
    TBVP_TRY(tbvp_tolerance_update(&newton->tolerance, iterate));
    verdict->worst = 0;
    verdict->component = -1;
    verdict->x = NAN;

    tbvp_curve_exchange(&iterate->curve, spare);
    const tbvp_status status = tbvp_newton_direction(newton, false);
    if (status == TBVP_OK)
        measure(verdict, newton, intervals);
    tbvp_curve_exchange(&iterate->curve, spare);

    for (size_t i = 0; i < intervals && status != TBVP_OK; i++)
        verdict->worst = verdict->excess[i] = verdict->own[i] = INFINITY;
    return status;
}
