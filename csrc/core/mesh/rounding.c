#include "mesh/rounding.h"

/* Measured: an ulp in every argument does several times what rounding inside fun does. */
#define EXAGGERATION 8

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
