#include "error/conditioning.h"

/* A sensitivity above the first figure has not settled if halving multiplies it by the second. */
#define SENSITIVE 1e3
#define UNSETTLED 20
/* A displacement whose cube, and whose rounding, are both small beside it over a sensitivity. */
#define PROBE 1e-5
/* Under a greater condition number it grows, to stand this far clear of rounding, up to a limit. */
#define CLEAR 300
#define LONGEST_PROBE 1e-2
/* The share of a displacement that Newton may leave. A free mode leaves all of it. */
#define RETURNED 0.5
/* Each step towards a multiple root weakens its mode, and so leaves more. */
#define RETURNED_AT_ROOT 0.8
/* The curve's error changes the Jacobian. That may matter once it exceeds this over the condition
 * number. */
#define LINEARISED 0.1
/* A condition number that rounding alone keeps finite. */
#define SINGULAR 1e15
/* A second difference below this share of its terms is rounding. */
#define LINEAR 1e-9
/* What a differenced Jacobian, or a mode found with one, can tell from zero. */
#define DIFFERENCED 1e-4

typedef double (*probe)(tbvp_scheme *scheme, double *direction);

/* The size of what f[k] at a point is made of, or with an `origin` its change from there. */
static double terms(const tbvp_iterate *iterate, const double *origin, size_t point, size_t k) {
    const size_t n = iterate->n, first = point * n;
    double sum = origin ? 0 : fabs(iterate->f[first + k]);
    for (size_t c = 0; c < n; c++)
        sum += fabs(iterate->jacobian.by_y[(first + k) * n + c] *
                    (iterate->curve.y[first + c] - (origin ? origin[first + c] : 0)));
    return sum;
}

/* Adds `share` of its terms' change from `origin` to each entry of f, as rounding might. */
static void mimic_rounding(tbvp_iterate *iterate, const double *origin, double share,
                           uint64_t *state) {
    const size_t n = iterate->n, gaps = iterate->curve.stages - 1;
    for (size_t i = 0; i < iterate->curve.intervals; i++) {
        for (size_t k = 0; k < n; k++) {
            const double weight = share * tbvp_random(state);
            for (size_t point = i * gaps; point < (i + 1) * gaps; point++)
                iterate->f[point * n + k] += weight * terms(iterate, origin, point, k);
        }
    }
}

/* Displaces the curve both ways by `length` times the direction in next_step, from where its Newton
 * step leads: the error that the step removes may be all that held the mode. What Newton's step
 * then fails to bring back replaces the direction, at the same size. `miss` is its share, plus what
 * that could be if the displacement were rounded by the share `noise`. It is 0 if the edge of fun's
 * domain holds the curve. */
static tbvp_status displace(tbvp_newton *newton, double length, double noise, double *miss) {
    tbvp_scheme *scheme = &newton->scheme;
    const tbvp_scaling *scaling = &scheme->scaling;
    tbvp_iterate *iterate = scaling->iterate;
    const size_t size = tbvp_step_size(iterate);
    double *direction = newton->next_step;
    double *const steps[] = {direction + size, direction + 2 * size}, *noisy = direction + 3 * size;
    double scatter = 0;
    uint64_t state = 0;
    *miss = 0;
    for (int side = 0; side < 2; side++) {
        tbvp_step_take(scaling, newton->step, 1, false);
        tbvp_step_take(scaling, direction, side ? -length : length, false);
        const tbvp_status status = tbvp_iterate_evaluate(iterate);
        if (status == TBVP_OK)
            tbvp_scheme_solve(scheme, steps[side]);
        if (status == TBVP_OK && noise > 0) {
            mimic_rounding(iterate, newton->origin.y, noise, &state);
            tbvp_scheme_solve(scheme, noisy);
            scatter += tbvp_step_norm(scaling, iterate->typical, noisy, 1, steps[side]) / length;
        }
        tbvp_origin_restore(&newton->origin, iterate);
        if (status != TBVP_OK)
            return status < 0 ? status : TBVP_OK;
    }
    const double whole = tbvp_step_norm(scaling, iterate->typical, direction, 0, direction);
    for (size_t i = 0; i < size; i++)
        direction[i] -= (steps[1][i] - steps[0][i]) / (2 * length);
    const double left = tbvp_step_norm(scaling, iterate->typical, direction, 0, direction) / whole;
    for (size_t i = 0; i < size && left > 0; i++)
        direction[i] /= left;
    *miss = left + scatter / whole;
    return TBVP_OK;
}

/* The share of a displacement that Newton leaves. A probe's direction may mix a free mode with one
 * that is only sensitive, so what is left of it is displaced again. */
static tbvp_status spring_back(tbvp_newton *newton, probe find, double displacement, double noise,
                               double *miss) {
    tbvp_iterate *iterate = newton->scheme.scaling.iterate;
    TBVP_RESERVE(iterate->pool, newton->next_step, 4 * tbvp_step_size(iterate));
    TBVP_TRY(tbvp_origin_save(&newton->origin, iterate));
    const double length = displacement / find(&newton->scheme, newton->next_step);
    TBVP_TRY(displace(newton, length, noise, miss));
    return *miss > DIFFERENCED && *miss < RETURNED ? displace(newton, length, noise, miss)
                                                   : TBVP_OK;
}

/* By the second difference of f, after spring_back. */
static tbvp_status bends_along_weakest_mode(tbvp_newton *newton, bool *bends) {
    tbvp_iterate *iterate = newton->scheme.scaling.iterate;
    const size_t n = iterate->n, values = tbvp_curve_points(&iterate->curve) * n;
    double *direction = newton->next_step, *second = direction + tbvp_step_size(iterate);
    const double length = LONGEST_PROBE / tbvp_scheme_condition(&newton->scheme, direction);
    memset(second, 0, values * sizeof *second);
    for (int place = -1; place <= 1; place++) {
        tbvp_step_take(&newton->scheme.scaling, direction, place * length, false);
        const tbvp_status status = tbvp_iterate_evaluate(iterate);
        for (size_t at = 0; at < values && status == TBVP_OK; at++) {
            second[at] += (place == 0 ? -2 : 1) * iterate->f[at];
            if (place == 1)
                *bends |=
                    fabs(second[at]) > LINEAR * (terms(iterate, NULL, at / n, at % n) +
                                                 terms(iterate, newton->origin.y, at / n, at % n));
        }
        tbvp_origin_restore(&newton->origin, iterate);
        if (status != TBVP_OK)
            return status < 0 ? status : TBVP_OK;
    }
    return TBVP_OK;
}

static bool is_homogeneous(const tbvp_iterate *iterate) {
    const size_t n = iterate->n;
    for (size_t at = 0; at < tbvp_curve_points(&iterate->curve) * n; at++) {
        double linear = 0;
        for (size_t c = 0; c < n; c++)
            linear += iterate->jacobian.by_y[at * n + c] * iterate->curve.y[at - at % n + c];
        if (fabs(iterate->f[at] - linear) > DIFFERENCED * terms(iterate, NULL, at / n, at % n))
            return false;
    }
    return true;
}

tbvp_status tbvp_is_shared_eigenvalue(tbvp_newton *newton, bool *shared) {
    tbvp_iterate *iterate = newton->scheme.scaling.iterate;
    const size_t n = iterate->n, size = tbvp_step_size(iterate), values = size - iterate->np;
    double *mode = TBVP_RESERVE(iterate->pool, newton->next_step, size);
    TBVP_TRY(tbvp_pool_status(iterate->pool));
    TBVP_TRY(tbvp_iterate_evaluate(iterate));
    const double still = DIFFERENCED * tbvp_scheme_condition(&newton->scheme, mode);
    *shared = false;
    for (size_t k = 0; k < n && !*shared; k++) {
        double moved = 0, largest = 0;
        for (size_t at = k; at < values; at += n) {
            moved = larger(fabs(mode[at]), moved);
            largest = larger(fabs(iterate->curve.y[at]), largest);
        }
        *shared = moved < still && largest > iterate->settings->atol[k];
    }
    for (size_t at = values; at < size; at++)
        *shared &= fabs(mode[at]) < still;
    *shared = *shared && is_homogeneous(iterate);
    return TBVP_OK;
}

static bool has_settled(double coarse, double halved) {
    return !(halved > SENSITIVE && halved > UNSETTLED * coarse);
}

tbvp_status tbvp_is_determined(tbvp_newton *newton, tbvp_conditioning coarse,
                               tbvp_conditioning halved, double error, bool *determined) {
    double miss = 0;
    *determined = false;
    if (!has_settled(coarse.sensitivity, halved.sensitivity) ||
        !has_settled(coarse.condition, halved.condition))
        return TBVP_OK;
    if (halved.sensitivity > TBVP_DELICATE)
        TBVP_TRY(spring_back(newton, tbvp_scheme_sensitivity, PROBE, 0, &miss));
    if (!(miss < RETURNED))
        return TBVP_OK;
    const double noise = halved.condition > TBVP_DELICATE ? CLEAR * DBL_EPSILON : 0;
    if (halved.condition > TBVP_DELICATE || halved.condition * error > LINEARISED)
        TBVP_TRY(spring_back(newton, tbvp_scheme_condition,
                             clamp(noise * halved.condition, PROBE, LONGEST_PROBE), noise, &miss));
    *determined = miss < (newton->multiple_root ? RETURNED_AT_ROOT : RETURNED);
    if (*determined || halved.condition < SINGULAR)
        return TBVP_OK;
    /* Nonlinear terms may hold a singular mode, as they do a multiple root, more weakly than can be
     * tested. Where rounding excites the mode, rounding.h still refuses it. */
    TBVP_TRY(bends_along_weakest_mode(newton, determined));
    newton->multiple_root |= *determined;
    return TBVP_OK;
}
