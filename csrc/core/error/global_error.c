#include "error/global_error.h"

#include "base/unrolling.h"
#include "error/observed_rate.h"
#include "error/rounding.h"

/* Halving removes at least half of the error, but where observed_rate.h finds otherwise. */
#define SAFETY 2
/* Rounding is measured where the condition number says that it could take this share of the
 * tolerance. */
#define NEAR_ROUNDING 0.01

/* The change [points][n] that a step makes on the two halves of an interval, over the tolerance. */
TBVP_SPECIALISED void weigh(const tbvp_newton *newton, size_t n, size_t gaps, const double *step,
                            const tbvp_curve *solved, size_t interval, double *restrict change) {
    const tbvp_scaling *scaling = &newton->scheme.scaling;
    const tbvp_iterate *iterate = scaling->iterate;
    const size_t first = 2 * interval * gaps;
    const bool plain = !iterate->jacobian.has_x && !tbvp_curve_is_charted(solved, interval);
    for (size_t j = 0; j <= (plain ? 0 : 2 * gaps); j++) {
        const size_t owner = j > 0 ? 2 * interval + (j > gaps) : 2 * interval - (interval > 0);
        tbvp_step_change(scaling, step, owner, first + j, change + j * n);
        for (size_t k = 0; k < n; k++)
            change[j * n + k] /= tbvp_tolerance_at(&newton->tolerance, solved, interval, (int)k,
                                                   iterate->curve.y[(first + j) * n + k]);
    }
    for (size_t half = 0; half < 2 && plain; half++) {
        for (size_t k = 0; k < n; k++) {
            const double weight = tbvp_interval_scale(scaling, 2 * interval + half)[k + 1] /
                                  newton->tolerance.allowed[interval * n + k];
            for (size_t j = half * gaps + 1; j <= (half + 1) * gaps; j++)
                change[j * n + k] = step[(first + j) * n + k] * weight;
        }
    }
}

/* Adds a step, times `factor`, to the error of one interval. */
TBVP_SPECIALISED void measure_interval(tbvp_global_error *global, const tbvp_newton *newton,
                                       size_t n, size_t gaps, const double *step, double factor,
                                       const tbvp_curve *solved, size_t interval) {
    const tbvp_iterate *iterate = newton->scheme.scaling.iterate;
    double *error = global->scratch, excess = 0, own = 0;
    weigh(newton, n, gaps, step, solved, interval, error);
    const double *right = error + 2 * gaps * n;
    for (size_t j = 0; j <= 2 * gaps; j++) {
        const size_t half = j > gaps;
        const double fraction = ((double)half + iterate->lobatto.c[j - half * gaps]) / 2;
        for (size_t k = 0; k < n; k++) {
            const double here = error[j * n + k];
            own = larger(fabs(here - error[k] - fraction * (right[k] - error[k])), own);
            excess = larger(smaller(fabs(here), INFINITY), excess);
        }
    }
    global->excess[interval] += excess * factor;
    global->own[interval] += smaller(own, excess) * factor;
    if (!(global->excess[interval] > global->worst))
        return;
    size_t at = 0;
    while (fabs(error[at]) < excess)
        at++;
    global->worst = global->excess[interval];
    global->component = (int)(at % n);
    global->x = iterate->curve.x[2 * interval * gaps + at / n];
}

/* The step from the solution to that of the halved mesh, and unless it is NULL the one `beyond`. */
static void measure(tbvp_global_error *global, const tbvp_newton *newton, const tbvp_state *solved,
                    const double *beyond) {
    const tbvp_scaling *scaling = &newton->scheme.scaling;
    const tbvp_iterate *iterate = scaling->iterate;
    for (size_t i = 0; i < solved->curve.intervals; i++)
        TBVP_WITH_SIZES(&solved->curve,
                        measure_interval(global, newton, n, s - 1, beyond ? beyond : newton->step,
                                         beyond ? 1 : SAFETY, &solved->curve, i));
    const size_t values = tbvp_step_size(iterate) - iterate->np;
    for (int c = 0; c < iterate->np; c++) {
        const double step =
            iterate->p[c] - solved->p[c] + newton->step[values + c] * scaling->p_scale[c];
        const double error =
            SAFETY * fabs(step) + (beyond ? fabs(beyond[values + c]) * scaling->p_scale[c] : 0);
        const double ratio = error / tbvp_tolerance_parameter(&newton->tolerance, solved->p[c]);
        global->worst = larger(smaller(ratio, INFINITY), global->worst);
    }
}

/* Changes f inside a pair of halves, so that a slot gains `change` across them. */
static void force(tbvp_iterate *iterate, size_t pair, int slot, double change) {
    for (size_t half = 0; half < 2; half++) {
        const tbvp_piece piece = tbvp_curve_piece(&iterate->curve, 2 * pair + half);
        const bool plain = tbvp_piece_is_identity(&piece);
        for (int j = 1; j < piece.stages - (int)half; j++) {
            double *f = iterate->f + (piece.first + j) * piece.n + slot;
            /* In any chart a slot's slope is proportional to its f, or to the reciprocal. */
            *f += change / 2 *
                  (plain || *f == 0 ? 1 / tbvp_piece_width(&piece)
                                    : *f / tbvp_piece_slope(&piece, iterate->f, j, slot));
        }
    }
}

/* The response may be largest far from its sources, so they share its `excess` by their strength.
 */
static void charge_sources(tbvp_global_error *global, const tbvp_newton *newton, size_t intervals,
                           double excess) {
    const tbvp_iterate *iterate = newton->scheme.scaling.iterate;
    const size_t n = iterate->n;
    double *strength = global->missed, strongest = TBVP_TINY;
    for (size_t at = 0; at < intervals * n; at++) {
        const tbvp_piece half = tbvp_curve_piece(&iterate->curve, 2 * (at / n));
        strength[at] = fabs(strength[at]) / tbvp_tolerance_slot(&newton->tolerance, &half, at / n,
                                                                iterate->f, (int)(at % n));
        strongest = larger(strength[at], strongest);
    }
    for (size_t at = 0; at < intervals * n; at++)
        global->own[at / n] = larger(strength[at] / strongest * excess, global->own[at / n]);
}

/* Adds the response of the equations to what the halved mesh misses. That spoils f. */
static tbvp_status add_missed(tbvp_global_error *global, tbvp_newton *newton,
                              const tbvp_state *solved) {
    tbvp_iterate *iterate = newton->scheme.scaling.iterate;
    const size_t n = iterate->n, intervals = solved->curve.intervals,
                 size = tbvp_step_size(iterate);
    double *missed = TBVP_RESERVE(iterate->pool, global->missed, intervals * n);
    double *response = TBVP_RESERVE(iterate->pool, newton->next_step, size);
    TBVP_TRY(tbvp_pool_status(iterate->pool));
    const bool rough =
        tbvp_error_left_by_halving(iterate, &solved->curve, &newton->tolerance, missed);
    TBVP_TRY(tbvp_scan_between_points(&global->scan, iterate, &newton->tolerance, missed,
                                      &global->found_between));
    if (!rough && !global->found_between)
        return TBVP_OK;
    for (size_t at = 0; at < intervals * n; at++)
        if (missed[at] != 0)
            force(iterate, at / n, (int)(at % n), missed[at]);
    tbvp_scheme_solve(&newton->scheme, response);
    for (size_t i = 0; i < size; i++)
        response[i] -= newton->step[i];
    const double before = global->worst;
    measure(global, newton, solved, response);
    charge_sources(global, newton, intervals, global->worst - before);
    return TBVP_OK;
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

static tbvp_status step_and_measure(tbvp_global_error *global, tbvp_newton *newton,
                                    tbvp_scrutiny scrutiny, const tbvp_state *solved) {
    tbvp_iterate *iterate = newton->scheme.scaling.iterate;
    const double rtol = newton->tolerance.rtol, enough = scrutiny.thorough ? INFINITY : 1;
    for (int c = 0; c < iterate->np; c++)
        iterate->p[c] +=
            scrutiny.aside * tbvp_tolerance_parameter(&newton->tolerance, solved->p[c]);
    TBVP_TRY(tbvp_newton_direction(newton, false));
    measure(global, newton, solved, NULL);
    if (global->worst <= enough)
        TBVP_TRY(add_missed(global, newton, solved));
    if (global->worst > enough)
        return TBVP_OK;
    const tbvp_conditioning conditioning = global->conditioning =
        tbvp_conditioning_of(&newton->scheme);
    /* The step's own rounding is one sample, which may be lucky, and is zero on a straight line. */
    double rounding = 0;
    const double placement = tbvp_placement_excess(newton, &solved->curve);
    if (conditioning.condition * DBL_EPSILON > NEAR_ROUNDING * rtol || placement > NEAR_ROUNDING)
        TBVP_TRY(tbvp_rounding_excess(newton, &rounding));
    bool determined = true;
    TBVP_TRY(tbvp_is_determined(newton, scrutiny.conditioning, conditioning,
                                larger(global->worst, scrutiny.aside) * rtol, &determined));
    if (!determined && iterate->np > 0)
        TBVP_TRY(tbvp_is_shared_eigenvalue(newton, &determined));
    global->undetermined = !determined;
    /* A multiple root is held by its nonlinear terms, whatever the condition number. */
    if (!newton->multiple_root)
        rounding = tbvp_rounding_bound(rounding, scrutiny.conditioning, conditioning, rtol);
    rounding += placement;
    double further = determined ? 0 : larger(1 / rtol, SAFETY);
    if (determined && scrutiny.wary)
        TBVP_TRY(sum_further_steps(newton, &further));
    further += larger(rounding - global->worst, 0);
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
    TBVP_RESERVE(iterate->pool, global->scratch, 2 * (size_t)iterate->curve.stages * iterate->n);
    TBVP_RESERVE(iterate->pool, spare->p, (size_t)iterate->np);
    TBVP_TRY(
        tbvp_curve_divide(iterate->pool, &iterate->curve, 2, iterate->curve.stages, &spare->curve));
    TBVP_TRY(tbvp_tolerance_update(&newton->tolerance, iterate));
    memset(global->excess, 0, intervals * sizeof *global->excess);
    memset(global->own, 0, intervals * sizeof *global->own);
    global->found_between = global->undetermined = false;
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
