#include "error/rounding.h"

/* Measured: an ulp in every argument does several times what rounding inside fun does. */
#define EXAGGERATION 8
/* A condition number this many times the sensitivity to the boundary data is a hidden mode's. */
#define HIDDEN 1e6
/* Stiffness and long tails inflate that number to no effect, so it counts only up to this many
 * times the sample. Measured: the error has been 600 times. */
#define MOST_SHORTFALL 1e4

static double jitter(double value, uint64_t *state) {
    const double draw = tbvp_random(state);
    return fabs(draw) < 0.5 || value == 0 ? value : nextafter(value, copysign(INFINITY, draw));
}

tbvp_status tbvp_rounding_excess(tbvp_newton *newton, double *excess) {
    tbvp_iterate *iterate = newton->scheme.scaling.iterate;
    const tbvp_curve *curve = &iterate->curve;
    const size_t points = tbvp_curve_points(curve), n = curve->n, size = tbvp_step_size(iterate);
    double *plain = TBVP_RESERVE(iterate->pool, newton->next_step, 2 * size + points);
    TBVP_TRY(tbvp_tolerance_update(&newton->tolerance, iterate));
    double *noisy = plain + size, *x = noisy + size, *y = plain;
    uint64_t state = 0;
    /* A node stays, since it may lie on a jump. */
    for (size_t i = 0; i < points; i++)
        x[i] = i % (curve->stages - 1) ? jitter(curve->x[i], &state) : curve->x[i];
    for (size_t at = 0; at < points * n; at++)
        y[at] = jitter(curve->y[at], &state);
    TBVP_TRY(tbvp_conditions_evaluate(&iterate->conditions, curve, iterate->p));
    TBVP_TRY(tbvp_equations_evaluate(&iterate->equations, (tbvp_points){points, x, curve->x_low, y},
                                     iterate->p, iterate->f));
    tbvp_scheme_solve(&newton->scheme, noisy);
    TBVP_TRY(tbvp_iterate_evaluate(iterate));
    tbvp_scheme_solve(&newton->scheme, plain);
    for (size_t i = 0; i < size; i++)
        noisy[i] = (noisy[i] - plain[i]) / EXAGGERATION;
    /* A jitter that leaves fun's domain says nothing. */
    const bool finite = first_not_finite(noisy, size) == size;
    *excess = finite ? tbvp_step_excess(&newton->scheme.scaling, &newton->tolerance, noisy) : 0;
    return TBVP_OK;
}

double tbvp_rounding_bound(double sample, tbvp_conditioning coarse, tbvp_conditioning halved,
                           double rtol) {
    /* Each estimate is one probe, which may be lucky. */
    const double condition =
        larger(isfinite(coarse.condition) ? coarse.condition : 0, halved.condition);
    if (!(condition > HIDDEN * larger(halved.sensitivity, 1)))
        return sample;
    return larger(smaller(condition * DBL_EPSILON / rtol, MOST_SHORTFALL * sample), sample);
}

static bool is_free(const tbvp_curve *curve, size_t interval) {
    return curve->axis[interval] != 0 && !tbvp_curve_centre(curve, interval);
}

static double between(const tbvp_curve *curve, size_t from, size_t to) {
    return (curve->x[to] - curve->x[from]) + (curve->x_low[to] - curve->x_low[from]);
}

double tbvp_placement_excess(const tbvp_newton *newton, const tbvp_curve *solved) {
    const tbvp_iterate *iterate = newton->scheme.scaling.iterate;
    const tbvp_curve *halved = &iterate->curve;
    const size_t n = halved->n, gaps = 2 * (size_t)(halved->stages - 1);
    double excess = 0;
    for (size_t first = 0, end = 0; first < solved->intervals; first = ++end) {
        while (end < solved->intervals && is_free(solved, end))
            end++;
        for (size_t point = first * gaps; point < end * gaps; point++) {
            const double shift = DBL_EPSILON * smaller(between(halved, first * gaps, point),
                                                       between(halved, point, end * gaps));
            for (size_t at = point * n; at < (point + 1) * n; at++)
                excess = larger(fabs(iterate->f[at]) * shift /
                                    tbvp_tolerance_at(&newton->tolerance, solved, point / gaps,
                                                      (int)(at % n), halved->y[at]),
                                excess);
        }
    }
    return excess;
}
