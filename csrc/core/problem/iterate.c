#include "problem/iterate.h"

#include "base/common.h"
#include "equations/quirks.h"
#include "equations/regions.h"

/* A component this far below its atol or its earlier size is rounding noise, whose size means
 * nothing. */
#define NEGLIGIBLE 1e-3
#define CANCELLED 1e-7
/* One this far below both its unit and the largest unknown holds only what rounding spills. It
 * borrows a share of their size, lest differences and probes be lost in the same rounding. */
#define SPILT 1e-9
#define BORROWED 1e-3
/* An atol / tol below this asks for relative accuracy, and says nothing about units. */
#define SMALLEST_UNIT 1e-100
/* A blow-up inflates a mean, so differences trust it only this far above the user's unit. */
#define TRUSTED_MEAN 1e4
/* A parameter may end this far below its guess and still be differenced relative to itself. */
#define PARAMETER_RANGE 1e-3
/* A size of this many cells of a blur keeps a difference step well inside one. */
#define BLUR_SIZES 1e5
/* Linear equations can be differenced over a step that leaves no rounding in the quotients. */
#define LINEAR_SIZES 1e6

tbvp_status tbvp_iterate_init(tbvp_iterate *iterate, tbvp_equations equations, const double *p) {
    iterate->equations = equations;
    iterate->n = equations.problem->n;
    iterate->np = equations.problem->np;
    const size_t unknowns = (size_t)iterate->n + iterate->np;
    TBVP_RESERVE(iterate->pool, iterate->p, (size_t)iterate->np);
    TBVP_RESERVE(iterate->pool, iterate->typical, unknowns);
    TBVP_RESERVE(iterate->pool, iterate->least_size, unknowns);
    TBVP_RESERVE(iterate->pool, iterate->peak, (size_t)iterate->n);
    TBVP_RESERVE(iterate->pool, iterate->blank, (size_t)iterate->n);
    TBVP_TRY(tbvp_conditions_init(&iterate->conditions, &iterate->equations));
    copy_doubles(iterate->p, p, iterate->np);
    tbvp_iterate_reset_sizes(iterate);
    return TBVP_OK;
}

double tbvp_iterate_blank_size(const tbvp_iterate *iterate, int k) {
    const double unit = tbvp_iterate_unit(iterate, k);
    return unit >= SMALLEST_UNIT ? unit : 1;
}

void tbvp_iterate_reset_sizes(tbvp_iterate *iterate) {
    iterate->fresh = true;
    iterate->linear = false;
    for (int k = 0; k < iterate->n; k++) {
        iterate->typical[k] = tbvp_iterate_blank_size(iterate, k);
        iterate->peak[k] = 0;
    }
    for (int c = 0; c < iterate->np; c++)
        iterate->typical[iterate->n + c] =
            iterate->p[c] == 0 ? 1 : PARAMETER_RANGE * fabs(iterate->p[c]);
}

static void update_sizes(tbvp_iterate *iterate) {
    double *least = iterate->least_size, *typical = iterate->typical;
    tbvp_curve_mean(&iterate->curve, least);
    double largest = 0;
    for (int k = 0; k < iterate->n + iterate->np; k++)
        largest = larger(k < iterate->n ? least[k] : fabs(iterate->p[k - iterate->n]), largest);
    for (int k = 0; k < iterate->n; k++) {
        iterate->blank[k] = least[k] == 0;
        if (iterate->blank[k]) {
            least[k] = typical[k];
            continue;
        }
        /* Along a homotopy a component may truly shrink by any factor. */
        iterate->peak[k] = iterate->equations.on_path ? 0 : larger(least[k], iterate->peak[k]);
        const double noise =
            larger(NEGLIGIBLE * iterate->settings->atol[k], CANCELLED * iterate->peak[k]);
        typical[k] = larger(larger(least[k], noise), TBVP_TINY);
        const double lender = smaller(largest, tbvp_iterate_unit(iterate, k));
        if (least[k] < smaller(iterate->settings->atol[k], SPILT * lender))
            typical[k] = larger(typical[k], BORROWED * lender);
        least[k] = smaller(typical[k], larger(TRUSTED_MEAN * tbvp_iterate_unit(iterate, k), 1));
    }
    for (int k = 0; k < iterate->n && iterate->linear; k++)
        least[k] = LINEAR_SIZES * typical[k];
    for (int k = 0; k < iterate->n && iterate->equations.blur; k++)
        least[k] = smaller(BLUR_SIZES * iterate->equations.blur->spacing[k], least[k]);
    copy_doubles(least + iterate->n, typical + iterate->n, iterate->np);
}

static tbvp_status prepare(tbvp_iterate *iterate) {
    if (iterate->lobatto.stages != iterate->curve.stages)
        tbvp_lobatto_init(&iterate->lobatto, iterate->curve.stages);
    for (int side = 0; side < 2; side++)
        if (iterate->equations.open[side] && iterate->open[side].stages != iterate->curve.stages)
            tbvp_lobatto_open(&iterate->lobatto, side, iterate->open + side);
    /* A single interval has no scheme that leaves out both ends. */
    if (tbvp_iterate_is_open(iterate, 0, 0) && tbvp_iterate_is_open(iterate, 0, 1))
        return TBVP_NOT_FINITE;
    TBVP_RESERVE(iterate->pool, iterate->f, tbvp_curve_points(&iterate->curve) * iterate->n);
    return tbvp_pool_status(iterate->pool);
}

tbvp_status tbvp_iterate_evaluate(tbvp_iterate *iterate) {
    if (iterate->equations.problem->joints > 0)
        tbvp_joints_straighten(iterate->equations.problem, &iterate->curve);
    const tbvp_points points = tbvp_iterate_points(iterate);
    TBVP_TRY(prepare(iterate));
    TBVP_TRY(tbvp_equations_evaluate(&iterate->equations, points, iterate->p, iterate->f));
    TBVP_TRY(tbvp_equations_check(&iterate->equations, points, iterate->f, 1));
    return tbvp_conditions_evaluate(&iterate->conditions, &iterate->curve, iterate->p);
}

static tbvp_status differentiate_equations(tbvp_iterate *iterate, bool evaluated) {
    for (int tries = 0;;) {
        TBVP_TRY(prepare(iterate));
        const tbvp_status status =
            tbvp_jacobian_update(&iterate->jacobian, &iterate->equations, &iterate->curve,
                                 iterate->p, iterate->least_size, evaluated, iterate->f);
        if (status != TBVP_NOT_FINITE || evaluated)
            return status;
        TBVP_TRY(tbvp_quirks_avoid(&iterate->equations, tbvp_iterate_points(iterate), iterate->p,
                                   iterate->f, &tries));
    }
}

tbvp_status tbvp_iterate_linearize(tbvp_iterate *iterate, bool evaluated) {
    if (iterate->equations.problem->joints > 0)
        tbvp_joints_straighten(iterate->equations.problem, &iterate->curve);
    update_sizes(iterate);
    TBVP_TRY(differentiate_equations(iterate, evaluated));
    if (!evaluated)
        TBVP_TRY(tbvp_conditions_evaluate(&iterate->conditions, &iterate->curve, iterate->p));
    TBVP_TRY(tbvp_conditions_linearize(&iterate->conditions, iterate->least_size));
    const bool enlarged = iterate->fresh && tbvp_enlarge_unfelt_parameters(iterate);
    iterate->fresh = false;
    if (!enlarged)
        return TBVP_OK;
    iterate->conditions.known = TBVP_UNKNOWN;
    return tbvp_conditions_linearize(&iterate->conditions, iterate->least_size);
}

void tbvp_iterate_derivatives(const tbvp_iterate *iterate, size_t point, double *jacobian) {
    const size_t n = iterate->n, np = iterate->np;
    for (size_t row = point * n; row < (point + 1) * n; row++) {
        *jacobian++ = iterate->jacobian.has_x ? iterate->jacobian.by_x[row] : 0;
        for (size_t k = 0; k < n; k++)
            *jacobian++ = iterate->jacobian.by_y[row * n + k];
        for (size_t c = 0; c < np; c++)
            *jacobian++ = iterate->jacobian.by_p[row * np + c];
    }
}

tbvp_status tbvp_iterate_store(const tbvp_iterate *iterate, tbvp_state *state) {
    TBVP_RESERVE(iterate->pool, state->p, (size_t)iterate->np);
    TBVP_TRY(tbvp_curve_copy(iterate->pool, &iterate->curve, &state->curve));
    copy_doubles(state->p, iterate->p, iterate->np);
    return TBVP_OK;
}

tbvp_status tbvp_iterate_load(tbvp_iterate *iterate, const tbvp_state *state) {
    copy_doubles(iterate->p, state->p, iterate->np);
    return tbvp_curve_copy(iterate->pool, &state->curve, &iterate->curve);
}
