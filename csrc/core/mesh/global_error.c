#include "mesh/global_error.h"

#include "base/common.h"

/* Halving removes at least half of the error, even across a jump in fun. */
#define SAFETY 2
/* A sensitivity above the first figure has not settled if halving multiplies it by the second. */
#define SENSITIVE 1e3
#define UNSETTLED 20
/* A displacement whose cube, and whose rounding, are both small beside it over a sensitivity. */
#define PROBE 1e-5

static void measure_interval(tbvp_global_error *global, const tbvp_newton *newton,
                             size_t interval) {
    const tbvp_iterate *iterate = newton->scheme.scaling.iterate;
    const size_t n = iterate->n, gaps = iterate->curve.stages - 1, first = 2 * interval * gaps;
    const double *allowed = newton->tolerance.allowed + interval * n;
    double *left = global->scratch, *right = left + n, *change = right + n;
    tbvp_step_change(&newton->scheme.scaling, newton->step, first > 0 ? 2 * interval - 1 : 0, first,
                     left);
    tbvp_step_change(&newton->scheme.scaling, newton->step, 2 * interval + 1, first + 2 * gaps,
                     right);
    double excess = 0, own = 0;
    for (size_t j = 0; j <= 2 * gaps; j++) {
        const size_t half = j > gaps;
        const double fraction = ((double)half + iterate->lobatto.c[j - half * gaps]) / 2;
        if (j > 0)
            tbvp_step_change(&newton->scheme.scaling, newton->step, 2 * interval + half, first + j,
                             change);
        for (size_t k = 0; k < n; k++) {
            const double error = j > 0 ? change[k] : left[k], weight = SAFETY / allowed[k];
            const double ratio = smaller(fabs(error) * weight, INFINITY);
            own = larger(fabs(error - left[k] - fraction * (right[k] - left[k])) * weight, own);
            excess = larger(ratio, excess);
            if (ratio > global->worst) {
                global->worst = ratio;
                global->component = (int)k;
                global->x = iterate->curve.x[first + j];
            }
        }
    }
    global->excess[interval] = excess;
    global->own[interval] = smaller(own, excess);
}

static void measure(tbvp_global_error *global, const tbvp_newton *newton,
                    const tbvp_state *solved) {
    const tbvp_iterate *iterate = newton->scheme.scaling.iterate;
    for (size_t i = 0; i < solved->curve.intervals; i++)
        measure_interval(global, newton, i);
    const double *p_step = newton->step + tbvp_step_size(iterate) - iterate->np;
    for (int c = 0; c < iterate->np; c++) {
        const double error =
            iterate->p[c] - solved->p[c] + p_step[c] * newton->scheme.scaling.p_scale[c];
        const double ratio =
            SAFETY * fabs(error) / tbvp_tolerance_parameter(&newton->tolerance, solved->p[c]);
        global->worst = larger(smaller(ratio, INFINITY), global->worst);
    }
}

/* What further steps add up to, over the tolerance, if each keeps the same share of the last. */
static tbvp_status sum_further_steps(tbvp_newton *newton, double *excess) {
    tbvp_scheme *scheme = &newton->scheme;
    tbvp_iterate *iterate = scheme->scaling.iterate;
    TBVP_RESERVE(iterate->pool, newton->next_step, tbvp_step_size(iterate));
    TBVP_TRY(tbvp_tolerance_update(&newton->tolerance, iterate));
    double *const steps[] = {newton->step, newton->next_step};
    for (int k = 0; k < 2; k++) {
        tbvp_step_take(&scheme->scaling, newton->step, 1, false);
        TBVP_TRY(tbvp_iterate_evaluate(iterate));
        tbvp_scheme_solve(scheme, steps[k]);
    }
    const double size = tbvp_step_norm(&scheme->scaling, NULL, steps[0], 0, steps[0]);
    const double progress = tbvp_step_norm(&scheme->scaling, NULL, steps[1], 1, steps[0]);
    const bool creeping = size > TBVP_ROUNDING_STEP && progress < size / 2;
    *excess = creeping ? tbvp_step_excess(&scheme->scaling, &newton->tolerance, steps[1]) * size /
                             progress
                       : 0;
    return TBVP_OK;
}

/* Displaces the curve both ways along its most sensitive direction, and sees whether Newton brings
 * it back. If not, the equations leave that direction free, whatever the Jacobian says. */
static tbvp_status springs_back(tbvp_global_error *global, tbvp_newton *newton, double sensitivity,
                                bool *returned) {
    tbvp_scheme *scheme = &newton->scheme;
    tbvp_iterate *iterate = scheme->scaling.iterate;
    const size_t size = tbvp_step_size(iterate);
    TBVP_RESERVE(iterate->pool, global->probe, 3 * size);
    TBVP_TRY(tbvp_origin_save(&newton->origin, iterate));
    double *direction = global->probe, *back = direction + size, *forth = back + size;
    tbvp_scheme_sensitivity(scheme, direction);
    const double length = PROBE / sensitivity;
    for (int side = 0; side < 2; side++) {
        tbvp_step_take(&scheme->scaling, direction, side ? -length : length, false);
        const tbvp_status status = tbvp_iterate_evaluate(iterate);
        if (status == TBVP_OK)
            tbvp_scheme_solve(scheme, side ? forth : back);
        tbvp_origin_restore(&newton->origin, iterate);
        if (status != TBVP_OK)
            return status < 0 ? status : TBVP_OK; /* the edge of fun's domain holds it */
    }
    for (size_t i = 0; i < size; i++)
        forth[i] = (forth[i] - back[i]) / (2 * length);
    const double miss = tbvp_step_norm(&scheme->scaling, iterate->typical, forth, 1, direction);
    *returned =
        miss < tbvp_step_norm(&scheme->scaling, iterate->typical, direction, 0, direction) / SAFETY;
    return TBVP_OK;
}

static tbvp_status step_and_measure(tbvp_global_error *global, tbvp_newton *newton,
                                    tbvp_scrutiny scrutiny, const tbvp_state *solved) {
    tbvp_iterate *iterate = newton->scheme.scaling.iterate;
    for (int c = 0; c < iterate->np; c++)
        iterate->p[c] +=
            scrutiny.aside * tbvp_tolerance_parameter(&newton->tolerance, solved->p[c]);
    TBVP_TRY(tbvp_newton_direction(newton, false));
    measure(global, newton, solved);
    if (global->worst > 1)
        return TBVP_OK;
    double further = 0;
    const double sensitivity = global->sensitivity = tbvp_scheme_sensitivity(&newton->scheme, NULL);
    bool determined = !(sensitivity > SENSITIVE && sensitivity > UNSETTLED * scrutiny.sensitivity);
    if (determined && sensitivity > TBVP_DELICATE)
        TBVP_TRY(springs_back(global, newton, sensitivity, &determined));
    if (!determined)
        further = larger(1 / newton->tolerance.rtol, SAFETY);
    else if (scrutiny.wary)
        TBVP_TRY(sum_further_steps(newton, &further));
    global->worst += further;
    for (size_t i = 0; i < solved->curve.intervals; i++)
        global->excess[i] += further;
    return TBVP_OK;
}

tbvp_status tbvp_global_error_estimate(tbvp_global_error *global, tbvp_newton *newton,
                                       tbvp_scrutiny scrutiny, tbvp_state *spare) {
    tbvp_iterate *iterate = newton->scheme.scaling.iterate;
    const size_t intervals = iterate->curve.intervals;
    TBVP_RESERVE(iterate->pool, global->excess, intervals);
    TBVP_RESERVE(iterate->pool, global->own, intervals);
    TBVP_RESERVE(iterate->pool, global->scratch, 3 * (size_t)iterate->n);
    TBVP_RESERVE(iterate->pool, spare->p, (size_t)iterate->np);
    TBVP_TRY(
        tbvp_curve_divide(iterate->pool, &iterate->curve, 2, iterate->curve.stages, &spare->curve));
    TBVP_TRY(tbvp_tolerance_update(&newton->tolerance, iterate));
    global->worst = 0;
    global->component = -1;
    global->x = NAN;

    tbvp_curve_exchange(&iterate->curve, &spare->curve);
    copy_doubles(spare->p, iterate->p, iterate->np);
    const tbvp_status status = step_and_measure(global, newton, scrutiny, spare);
    tbvp_curve_exchange(&iterate->curve, &spare->curve);
    copy_doubles(iterate->p, spare->p, iterate->np);

    for (size_t i = 0; i < intervals && status != TBVP_OK; i++)
        global->worst = global->excess[i] = global->own[i] = INFINITY;
    return status;
}
