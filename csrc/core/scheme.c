#include "scheme.h"

#include "common.h"

/* Intervals between two polls of the host, unless each is large. */
#define POLL_EVERY 4096

/* One interval's matrix in the making. Its columns: inner stages, left node, right node, p. */
typedef struct {
    const tbvp_scheme *scheme;
    const tbvp_lobatto *lobatto;
    tbvp_piece piece;
    size_t interval;
    const double *scale;
    double *slopes; /* [stages][n][1 + n + np]: the Jacobian of h G, scaled */
    double *factor; /* [rows], which equilibrates them */
    double *matrix;
} assembly;

static size_t panel_index(const tbvp_scheme *scheme, size_t interval) {
    return scheme->panel.pivots > 0 ? interval : 0;
}

static double *matrix_at(const tbvp_scheme *scheme, size_t interval) {
    return scheme->matrices + panel_index(scheme, interval) * tbvp_panel_size(&scheme->panel);
}

static int *order_at(const tbvp_scheme *scheme, size_t interval) {
    return scheme->orders + panel_index(scheme, interval) * scheme->panel.rows;
}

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

/* What turns a change of a slot into one of its scaled counterpart. */
static inline double slot_factor(tbvp_chart chart, const double *scale, int slot) {
    const double size = scale[tbvp_slot_coordinate(chart.axis, slot)];
    return chart.flip[slot] ? -size : 1 / size;
}

TBVP_SPECIALISED void set_slopes(const assembly *a, int n, int np) {
    const tbvp_iterate *iterate = a->scheme->iterate;
    const tbvp_piece *piece = &a->piece;
    const size_t width = 1 + n + np;
    if (!iterate->jacobian.has_x && np == 0 && tbvp_chart_is_identity(n, piece->chart)) {
        /* The common case, without the divisions of the general one. */
        const double *by_y = iterate->jacobian.by_y + piece->first * n * n;
        for (int r = 0; r < n; r++) {
            const double per_size = piece->h / a->scale[r + 1];
            for (size_t row = r; row < (size_t)piece->stages * n; row += n)
                for (int k = 0; k < n; k++)
                    a->slopes[row * width + 1 + k] = by_y[row * n + k] * a->scale[k + 1] * per_size;
        }
        return;
    }
    for (size_t j = 0; j < (size_t)piece->stages; j++) {
        double *slopes = a->slopes + j * n * width;
        tbvp_iterate_derivatives(iterate, piece->first + j, slopes);
        tbvp_chart_jacobian(n, np, piece->chart, piece->y + j * n,
                            iterate->f + (piece->first + j) * n, a->scale, slopes);
        for (int r = 0; r < n; r++)
            for (int c = 0; c < 1 + n + np; c++)
                slopes[r * width + c] *= piece->h * (c > n ? a->scheme->p_scale[c - n - 1] : 1);
    }
}

TBVP_SPECIALISED void equilibrate(const assembly *a, int n, int np) {
    const size_t width = 1 + n + np;
    const int s = a->piece.stages;
    for (int r = 0; r < n; r++) {
        double first = 0;
        for (int j = 0; j < s; j++) {
            double size = 0;
            for (int k = 1; k <= n; k++)
                size += fabs(a->slopes[((size_t)j * n + r) * width + k]);
            if (j == 0)
                first = size;
            else
                a->factor[(j - 1) * n + r] =
                    1 / (size + fabs(a->lobatto->echo[j]) * first + fabs(a->lobatto->equation[j][0]));
        }
    }
}

/* Subtracts `weight` times the effect of a stage's slope, through column c of its Jacobian. */
TBVP_SPECIALISED void add_slope(const assembly *a, int n, int np, int stage, int c, double weight,
                                double *column) {
    const size_t width = 1 + n + np;
    const double *slopes = a->slopes + (size_t)stage * n * width + c;
    const int low = stage == 0 ? 1 : stage, high = stage == 0 ? a->piece.stages - 1 : stage;
    for (int j = low; j <= high; j++) {
        const double share = stage == 0 ? -a->lobatto->echo[j] * weight : weight;
        for (int r = 0; r < n; r++)
            column[(j - 1) * n + r] -= share * slopes[r * width] * a->factor[(j - 1) * n + r];
    }
}

TBVP_SPECIALISED void set_slot_column(const assembly *a, int n, int np, int stage, int slot,
                                      double weight, double *column) {
    for (int j = 1; j < a->piece.stages; j++)
        column[(j - 1) * n + slot] =
            weight * a->lobatto->equation[j][stage] * a->factor[(j - 1) * n + slot];
    add_slope(a, n, np, stage, slot + 1, weight, column);
}

/* A node that is free along this interval's axis changes h, and drags the inner stages. */
static void set_axis_column(const assembly *a, int end, double weight, double *column) {
    const tbvp_iterate *iterate = a->scheme->iterate;
    const tbvp_piece *piece = &a->piece;
    const int n = iterate->n;
    const double relative_h = (end == 0 ? -weight : weight) * a->scale[piece->chart.axis] / piece->h;
    for (int r = 0; r < n; r++) {
        const double first = tbvp_piece_slope(piece, iterate->f, 0, r);
        for (int j = 1; j < piece->stages; j++) {
            const double slope =
                tbvp_piece_slope(piece, iterate->f, j, r) - a->lobatto->echo[j] * first;
            column[(j - 1) * n + r] = -relative_h * (slope * slot_factor(piece->chart, a->scale, r)) *
                                      a->factor[(j - 1) * n + r];
        }
    }
    for (int j = 0; j < piece->stages; j++) {
        const double drag = end == 0 ? 1 - a->lobatto->c[j] : a->lobatto->c[j];
        add_slope(a, n, iterate->np, j, 0, weight * drag, column);
    }
}

TBVP_SPECIALISED void set_node_columns(const assembly *a, int n, int np, int end, double *columns) {
    const tbvp_curve *curve = &a->scheme->iterate->curve;
    const size_t owner = end == 0 && a->interval > 0 ? a->interval - 1 : a->interval;
    const int fixed = tbvp_fixed_coordinate(curve, owner, a->piece.first + end);
    const tbvp_chart chart = a->piece.chart;
    const double *y = a->piece.y + (size_t)end * n;
    for (int slot = 0; slot < n; slot++) {
        double *column = columns + (size_t)slot * a->scheme->panel.stride;
        const int coordinate = tbvp_slot_coordinate(fixed, slot);
        const double weight = owner == a->interval
                                  ? 1
                                  : tbvp_chart_stretch(tbvp_curve_chart(curve, owner), y,
                                                       tbvp_scheme_scale(a->scheme, owner), coordinate) /
                                        tbvp_chart_stretch(chart, y, a->scale, coordinate);
        if (coordinate == chart.axis)
            set_axis_column(a, end, weight, column);
        else
            set_slot_column(a, n, np, end, tbvp_coordinate_slot(chart.axis, coordinate), weight,
                            column);
    }
}

TBVP_SPECIALISED void assemble(const assembly *a, int n, int np) {
    const size_t stride = a->scheme->panel.stride;
    const int s = a->piece.stages;
    set_slopes(a, n, np);
    equilibrate(a, n, np);
    double *column = a->matrix;
    memset(column, 0, tbvp_panel_size(&a->scheme->panel) * sizeof *column);
    for (int j = 1; j < s - 1; j++)
        for (int slot = 0; slot < n; slot++, column += stride)
            set_slot_column(a, n, np, j, slot, 1, column);
    set_node_columns(a, n, np, 0, column);
    set_node_columns(a, n, np, s - 1, column + n * stride);
    for (int c = 0; c < np; c++)
        for (int j = 0; j < s; j++)
            add_slope(a, n, np, j, 1 + n + c, 1, column + (2 * n + c) * stride);
    /* From here on the factors serve residuals, which come unscaled. */
    for (int r = 0; r < n; r++) {
        const double factor = slot_factor(a->piece.chart, a->scale, r);
        for (int j = 0; j < s - 1; j++)
            a->factor[j * n + r] *= factor;
    }
}

static tbvp_status begin_with_conditions(tbvp_scheme *scheme) {
    const tbvp_iterate *iterate = scheme->iterate;
    const tbvp_conditions *conditions = &iterate->conditions;
    const tbvp_curve *curve = &iterate->curve;
    const int n = iterate->n;
    double *factor = scheme->row_factors + curve->intervals * scheme->panel.rows;
    for (int r = 0; r < conditions->rows; r++) {
        double *row = scheme->scratch + (size_t)r * conditions->columns, size = 0;
        for (int c = 0; c < conditions->columns; c++) {
            const size_t owner = c < n ? 0 : curve->intervals - 1;
            const int first = c < n ? 0 : n;
            const double stretch =
                c >= 2 * n ? scheme->p_scale[c - 2 * n]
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
    scheme->panel = tbvp_panel_shape((s - 1) * n, s * n + np, (s - 2) * n);
    const size_t panels = panel_index(scheme, intervals - 1) + 1;
    TBVP_RESERVE(pool, scheme->matrices, panels * tbvp_panel_size(&scheme->panel));
    TBVP_RESERVE(pool, scheme->orders, panels * scheme->panel.rows);
    TBVP_RESERVE(pool, scheme->scale, intervals * (n + 1));
    TBVP_RESERVE(pool, scheme->p_scale, (size_t)np);
    TBVP_RESERVE(pool, scheme->row_factors, intervals * scheme->panel.rows + n + np);
    /* The slopes and the condensed equations, which is also room for the conditions. */
    TBVP_RESERVE(pool, scheme->scratch, ((size_t)(s + 1) * n + np + 2) * (2 * n + np + 1));
    return tbvp_pool_status(pool);
}

TBVP_VECTORISED tbvp_status tbvp_scheme_factor(tbvp_scheme *scheme) {
    tbvp_iterate *iterate = scheme->iterate;
    const tbvp_host *host = iterate->pool->host;
    const int n = iterate->n, np = iterate->np;
    TBVP_TRY(reserve(scheme));
    iterate->system.work->factorizations++;
    set_scales(scheme);
    TBVP_TRY(begin_with_conditions(scheme));
    double *condensed = scheme->scratch;
    for (size_t i = 0; i < iterate->curve.intervals; i++) {
        if (scheme->panel.large || i % POLL_EVERY == POLL_EVERY - 1)
            TBVP_TRY(tbvp_poll(host));
        const assembly a = {.scheme = scheme,
                            .lobatto = &iterate->lobatto,
                            .piece = tbvp_curve_piece(&iterate->curve, i),
                            .interval = i,
                            .scale = tbvp_scheme_scale(scheme, i),
                            .slopes = condensed + (size_t)n * (2 * n + np),
                            .factor = scheme->row_factors + i * scheme->panel.rows,
                            .matrix = matrix_at(scheme, i)};
        if (n == 2 && np == 0)
            assemble(&a, 2, 0);
        else
            assemble(&a, n, np);
        if (!tbvp_panel_eliminate(&scheme->panel, &host->lapack, a.matrix, order_at(scheme, i),
                                  condensed, n) ||
            !tbvp_blocks_add(&scheme->blocks, &host->lapack, i, condensed)) {
            *iterate->system.trouble = (tbvp_trouble){NAN, -1, false};
            return TBVP_SINGULAR;
        }
    }
    return TBVP_OK;
}

/* The negated residual of an interval, with its rows scaled as the matrix's are. */
static inline void set_right_side(const tbvp_scheme *scheme, size_t interval, double *right) {
    const tbvp_iterate *iterate = scheme->iterate;
    const tbvp_lobatto *lobatto = &iterate->lobatto;
    const tbvp_piece piece = tbvp_curve_piece(&iterate->curve, interval);
    const double *factor = scheme->row_factors + interval * scheme->panel.rows;
    const int n = piece.n, s = piece.stages;
    for (int r = scheme->panel.rows; r < scheme->panel.stride; r++)
        right[r] = 0;
    for (int r = 0; r < n; r++) {
        double offsets[TBVP_MAX_STAGES];
        tbvp_piece_offsets(&piece, r, offsets);
        const double first = tbvp_piece_slope(&piece, iterate->f, 0, r);
        for (int j = 1; j < s; j++) {
            double sum = tbvp_piece_slope(&piece, iterate->f, j, r) - lobatto->echo[j] * first;
            for (int k = 1; k < s; k++)
                sum -= lobatto->equation[j][k] * offsets[k];
            right[(j - 1) * n + r] = sum * factor[(j - 1) * n + r];
        }
    }
}

/* From the block solver's nodes, and the reduced right-hand sides in the inner stages' places. */
static void complete_step(const tbvp_scheme *scheme, double *step) {
    const size_t n = scheme->iterate->n, np = scheme->iterate->np;
    const size_t intervals = scheme->blocks.intervals, each = scheme->panel.rows;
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
        if (scheme->panel.pivots > 0)
            tbvp_panel_substitute(&scheme->panel, matrix_at(scheme, i), order_at(scheme, i), known,
                                  step + i * each + n);
    }
}

TBVP_VECTORISED void tbvp_scheme_solve(tbvp_scheme *scheme, double *step) {
    const tbvp_iterate *iterate = scheme->iterate;
    const size_t n = iterate->n, intervals = iterate->curve.intervals;
    const size_t each = scheme->panel.rows;
    double *right = scheme->scratch;
    for (size_t i = 0; i < intervals; i++) {
        set_right_side(scheme, i, right);
        tbvp_panel_reduce(&scheme->panel, matrix_at(scheme, i), order_at(scheme, i), right,
                          step + i * each + n, tbvp_blocks_node(&scheme->blocks, i));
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
            largest = larger(fabs(tbvp_blocks_node(blocks, node)[k]) * smaller(scale[k] / iterate->typical[k], 1), largest);
    }
    if (step) {
        memset(step, 0, tbvp_step_size(iterate) * sizeof *step);
        complete_step(scheme, step);
    }
    return largest;
}
