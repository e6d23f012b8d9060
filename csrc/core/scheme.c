#include "scheme.h"

#include "collocation.h"
#include "common.h"

/* Intervals between two polls of the host, unless each is large. */
#define POLL_EVERY 4096

static void set_scales(tbvp_scheme *scheme) {
    const tbvp_iterate *iterate = scheme->iterate;
    const size_t n = iterate->n;
    double *least = scheme->scratch;
    for (int k = 0; k < iterate->n; k++) {
        const double unit = iterate->blank[k] ? INFINITY : tbvp_iterate_unit(iterate, k);
        least[k] = larger(smaller(iterate->typical[k], unit), TBVP_TINY);
    }
    for (size_t i = 0; i < iterate->curve.intervals; i++) {
        const tbvp_piece piece = tbvp_curve_piece(&iterate->curve, i);
        double *scale = scheme->scale + i * (n + 1);
        scale[0] = larger(fabs(tbvp_piece_width(&piece)), TBVP_TINY);
        if (piece.chart.axis != 0)
            scale[0] = larger(fabs(tbvp_piece_slope(&piece, iterate->f, 0, piece.chart.axis - 1)),
                              scale[0]);
        for (size_t k = 0; k < n; k++) {
            double size = piece.chart.flip[k] ? 0 : least[k];
            for (int j = 0; j < piece.stages; j++)
                size = larger(fabs(piece.y[j * n + k]), size);
            scale[k + 1] = size;
        }
    }
    for (int c = 0; c < iterate->np; c++)
        scheme->p_scale[c] = larger(fabs(iterate->p[c]), iterate->typical[n + c]);
}

static tbvp_status begin_with_conditions(tbvp_scheme *scheme) {
    const tbvp_iterate *iterate = scheme->iterate;
    const tbvp_conditions *conditions = &iterate->conditions;
    const tbvp_curve *curve = &iterate->curve;
    const int n = iterate->n;
    double *factor = scheme->row_factors + curve->intervals * scheme->condenser.panel.rows;
    for (int r = 0; r < conditions->rows; r++) {
        double *row = scheme->scratch + (size_t)r * conditions->columns, size = 0;
        for (int c = 0; c < conditions->columns; c++) {
            const size_t owner = c < n ? 0 : curve->intervals - 1;
            const int first = c < n ? 0 : n;
            const double stretch =
                c >= 2 * n
                    ? scheme->p_scale[c - 2 * n]
                    : tbvp_chart_stretch(tbvp_curve_chart(curve, owner), conditions->z + first,
                                         tbvp_scheme_scale(scheme, owner), c - first + 1);
            row[c] = tbvp_conditions_derivative(conditions, r, c) * stretch;
            size = larger(fabs(row[c]), size);
        }
        if (!isnormal(size)) {
            *iterate->system.trouble = (tbvp_trouble){NAN, r, true};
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
    const tbvp_iterate *iterate = scheme->iterate;
    tbvp_pool *pool = iterate->pool;
    const int s = iterate->curve.stages, n = iterate->n, np = iterate->np;
    const size_t intervals = iterate->curve.intervals;
    TBVP_TRY(tbvp_condenser_begin(&scheme->condenser, pool, s, n, np, intervals));
    TBVP_RESERVE(pool, scheme->scale, intervals * (n + 1));
    TBVP_RESERVE(pool, scheme->p_scale, (size_t)np);
    TBVP_RESERVE(pool, scheme->row_factors, intervals * scheme->condenser.panel.rows + n + np);
    /* The slopes and the condensed equations, which is also room for the conditions. */
    TBVP_RESERVE(pool, scheme->scratch, ((size_t)(s + 1) * n + np + 2) * (2 * n + np + 1));
    return tbvp_pool_status(pool);
}

tbvp_status tbvp_scheme_factor(tbvp_scheme *scheme) {
    tbvp_iterate *iterate = scheme->iterate;
    const tbvp_host *host = iterate->pool->host;
    const int n = iterate->n, np = iterate->np;
    TBVP_TRY(reserve(scheme));
    iterate->system.work->factorizations++;
    set_scales(scheme);
    TBVP_TRY(begin_with_conditions(scheme));
    double *condensed = scheme->scratch;
    for (size_t i = 0; i < iterate->curve.intervals; i++) {
        if (scheme->condenser.panel.large || i % POLL_EVERY == POLL_EVERY - 1)
            TBVP_TRY(tbvp_poll(host));
        tbvp_collocation_matrix(scheme, i, condensed + (size_t)n * (2 * n + np),
                                tbvp_condenser_matrix(&scheme->condenser, i));
        if (!tbvp_condenser_eliminate(&scheme->condenser, &host->lapack, i, condensed) ||
            !tbvp_blocks_add(&scheme->blocks, &host->lapack, i, condensed)) {
            *iterate->system.trouble = (tbvp_trouble){NAN, -1, false};
            return TBVP_SINGULAR;
        }
    }
    return TBVP_OK;
}

/* From the block solver's nodes, and the reduced right-hand sides in the inner stages' places. */
static void complete_step(const tbvp_scheme *scheme, double *step) {
    const size_t n = scheme->iterate->n, np = scheme->iterate->np;
    const size_t intervals = scheme->blocks.intervals, each = scheme->condenser.panel.rows;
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
        tbvp_condenser_substitute(&scheme->condenser, i, known, step + i * each + n);
    }
}

void tbvp_scheme_solve(tbvp_scheme *scheme, double *step) {
    const tbvp_iterate *iterate = scheme->iterate;
    const size_t n = iterate->n, intervals = iterate->curve.intervals;
    const size_t each = scheme->condenser.panel.rows;
    double *right = scheme->scratch;
    for (size_t i = 0; i < intervals; i++) {
        tbvp_collocation_residual(scheme, i, right);
        tbvp_condenser_reduce(&scheme->condenser, i, right, step + i * each + n,
                              tbvp_blocks_node(&scheme->blocks, i));
    }
    for (int r = 0; r < iterate->conditions.rows; r++)
        right[r] = -tbvp_conditions_residual(&iterate->conditions, r) *
                   scheme->row_factors[intervals * each + r];
    tbvp_blocks_solve(&scheme->blocks, right);
    complete_step(scheme, step);
}

double tbvp_scheme_sensitivity(tbvp_scheme *scheme, double *step) {
    const tbvp_iterate *iterate = scheme->iterate;
    tbvp_blocks *blocks = &scheme->blocks;
    memset(blocks->vector, 0, (blocks->intervals + 1) * blocks->width * sizeof *blocks->vector);
    for (int r = 0; r < iterate->conditions.rows; r++)
        scheme->scratch[r] = tbvp_irregular((size_t)r);
    tbvp_blocks_solve(blocks, scheme->scratch);
    double largest = 0;
    for (size_t node = 0; node <= blocks->intervals; node++) {
        const double *scale = tbvp_scheme_scale(scheme, node - (node > 0)) + 1;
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
