#include "newton/scheme.h"

#include "base/common.h"
#include "newton/collocation.h"

/* Intervals between two polls of the host, unless each is large. */
#define POLL_EVERY 4096

static tbvp_status begin_with_conditions(tbvp_scheme *scheme) {
    const tbvp_iterate *iterate = scheme->scaling.iterate;
    const tbvp_conditions *conditions = &iterate->conditions;
    const tbvp_curve *curve = &iterate->curve;
    const int n = iterate->n;
    double *factor = scheme->row_factors + curve->intervals * scheme->condensation.panel.rows;
    for (int r = 0; r < conditions->rows; r++) {
        double *row = scheme->scratch + (size_t)r * conditions->columns, size = 0;
        for (int c = 0; c < conditions->columns; c++) {
            const size_t owner = c < n ? 0 : curve->intervals - 1;
            const int first = c < n ? 0 : n;
            const double stretch =
                c >= 2 * n
                    ? scheme->scaling.p_scale[c - 2 * n]
                    : tbvp_chart_stretch(tbvp_curve_chart(curve, owner), conditions->z + first,
                                         tbvp_interval_scale(&scheme->scaling, owner),
                                         c - first + 1);
            row[c] = tbvp_conditions_derivative(conditions, r, c) * stretch;
            size = larger(fabs(row[c]), size);
        }
        if (!isnormal(size)) {
            *iterate->equations.trouble = (tbvp_trouble){NAN, r, true};
            return TBVP_SINGULAR;
        }
        factor[r] = 1 / size;
        for (int c = 0; c < conditions->columns; c++)
            row[c] *= factor[r];
    }
    return tbvp_blocks_begin(&scheme->blocks, iterate->pool, n, iterate->np, curve->intervals,
                             scheme->scratch);
}

static tbvp_status reserve(tbvp_scheme *scheme) {
    const tbvp_iterate *iterate = scheme->scaling.iterate;
    tbvp_pool *pool = iterate->pool;
    const int s = iterate->curve.stages, n = iterate->n, np = iterate->np;
    const size_t intervals = iterate->curve.intervals;
    TBVP_TRY(tbvp_condensation_begin(&scheme->condensation, pool, s, n, np, intervals));
    TBVP_RESERVE(pool, scheme->row_factors, intervals * scheme->condensation.panel.rows + n + np);
    /* The slopes and the condensed equations, which is also room for the conditions. */
    TBVP_RESERVE(pool, scheme->scratch, ((size_t)(s + 1) * n + np + 2) * (2 * n + np + 1));
    return tbvp_pool_status(pool);
}

tbvp_status tbvp_scheme_factor(tbvp_scheme *scheme) {
    tbvp_iterate *iterate = scheme->scaling.iterate;
    const tbvp_host *host = iterate->pool->host;
    const int n = iterate->n, np = iterate->np;
    TBVP_TRY(reserve(scheme));
    iterate->equations.work->factorizations++;
    TBVP_TRY(tbvp_scaling_update(&scheme->scaling, scheme->scratch));
    TBVP_TRY(begin_with_conditions(scheme));
    double *condensed = scheme->scratch;
    for (size_t i = 0; i < iterate->curve.intervals; i++) {
        if (scheme->condensation.panel.large || i % POLL_EVERY == POLL_EVERY - 1)
            TBVP_TRY(tbvp_poll(host));
        tbvp_collocation_matrix(&scheme->scaling, i, scheme->condensation.panel.stride,
                                scheme->row_factors + i * scheme->condensation.panel.rows,
                                condensed + (size_t)n * (2 * n + np),
                                tbvp_condensation_matrix(&scheme->condensation, i));
        if (!tbvp_condensation_eliminate(&scheme->condensation, &host->lapack, i, condensed) ||
            !tbvp_blocks_add(&scheme->blocks, &host->lapack, i, condensed)) {
            *iterate->equations.trouble = (tbvp_trouble){NAN, -1, false};
            return TBVP_SINGULAR;
        }
    }
    return TBVP_OK;
}

/* From the block solver's nodes, and the reduced right-hand sides in the inner stages' places. */
static void complete_step(const tbvp_scheme *scheme, double *step) {
    const size_t n = scheme->scaling.iterate->n, np = scheme->scaling.iterate->np;
    const size_t intervals = scheme->blocks.intervals, each = scheme->condensation.panel.rows;
    double *known = scheme->scratch;
    const double *end = tbvp_blocks_node(&scheme->blocks, intervals);
    copy_doubles(step + intervals * each, end, n + np);
    copy_doubles(known + 2 * n, end + n, np);
    for (size_t i = 0; i < intervals; i++) {
        const double *node = tbvp_blocks_node(&scheme->blocks, i);
        for (size_t k = 0; k < n; k++) {
            step[i * each + k] = known[k] = node[k];
            known[n + k] = node[scheme->blocks.width + k];
        }
        tbvp_condensation_substitute(&scheme->condensation, i, known, step + i * each + n);
    }
}

void tbvp_scheme_solve(tbvp_scheme *scheme, double *step) {
    const tbvp_iterate *iterate = scheme->scaling.iterate;
    const size_t n = iterate->n, intervals = iterate->curve.intervals;
    const size_t each = scheme->condensation.panel.rows;
    double *right = scheme->scratch;
    for (size_t i = 0; i < intervals; i++) {
        tbvp_collocation_residual(iterate, i, scheme->condensation.panel.stride,
                                  scheme->row_factors + i * each, right);
        tbvp_condensation_reduce(&scheme->condensation, i, right, step + i * each + n,
                                 tbvp_blocks_node(&scheme->blocks, i));
    }
    for (int r = 0; r < iterate->conditions.rows; r++)
        right[r] = -tbvp_conditions_residual(&iterate->conditions, r) *
                   scheme->row_factors[intervals * each + r];
    tbvp_blocks_solve(&scheme->blocks, right);
    complete_step(scheme, step);
}

double tbvp_scheme_sensitivity(tbvp_scheme *scheme, double *step) {
    const tbvp_iterate *iterate = scheme->scaling.iterate;
    tbvp_blocks *blocks = &scheme->blocks;
    memset(blocks->vector, 0, (blocks->intervals + 1) * blocks->width * sizeof *blocks->vector);
    for (int r = 0; r < iterate->conditions.rows; r++)
        scheme->scratch[r] = tbvp_irregular((size_t)r);
    tbvp_blocks_solve(blocks, scheme->scratch);
    double largest = 0;
    for (size_t node = 0; node <= blocks->intervals; node++) {
        const double *scale = tbvp_interval_scale(&scheme->scaling, node - (node > 0)) + 1;
        for (int k = 0; k < iterate->n; k++)
            largest = larger(fabs(tbvp_blocks_node(blocks, node)[k]) *
                                 smaller(scale[k] / iterate->typical[k], 1),
                             largest);
    }
    if (step) {
        memset(step, 0, tbvp_step_size(iterate) * sizeof *step);
        complete_step(scheme, step);
    }
    return largest;
}
