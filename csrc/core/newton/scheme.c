#include "newton/scheme.h"

/* Spans between two polls of the host, unless each is large. */
#define POLL_EVERY 1024

/* An interval at an open end has a tableau of its own, and so a span of its own. */
static tbvp_status divide_into_spans(tbvp_scheme *scheme) {
    const tbvp_iterate *iterate = scheme->scaling.iterate;
    const size_t n = iterate->n, intervals = iterate->curve.intervals;
    const size_t most = intervals / TBVP_LANES + 3;
    TBVP_RESERVE(iterate->pool, scheme->spans, most);
    TBVP_RESERVE(iterate->pool, scheme->span_scales, 2 * n * most);
    TBVP_TRY(tbvp_pool_status(iterate->pool));
    size_t count = 0;
    for (size_t i = 0; i < intervals; count++) {
        int used = 1;
        while (used < TBVP_LANES && i + used < intervals &&
               tbvp_iterate_tableau(iterate, i + used) == tbvp_iterate_tableau(iterate, i))
            used++;
        lanes *scales = scheme->span_scales + 2 * n * count;
        scheme->spans[count] =
            (tbvp_span){.first = i, .used = used, .unit = scales, .weight = scales + n};
        tbvp_span_classify(&iterate->curve, scheme->spans + count);
        i += used;
    }
    scheme->span_count = count;
    return TBVP_OK;
}

static tbvp_status reserve(tbvp_scheme *scheme) {
    const tbvp_iterate *iterate = scheme->scaling.iterate;
    tbvp_pool *pool = iterate->pool;
    const int n = iterate->n, np = iterate->np;
    TBVP_TRY(divide_into_spans(scheme));
    /* Room for one Jacobian or one interval's equations. */
    TBVP_RESERVE(pool, scheme->scratch, ((size_t)n + np) * (2 * n + np));
    return tbvp_condensation_begin(&scheme->condensation, pool, iterate->curve.stages, n, np + 2,
                                   scheme->span_count);
}

static const tbvp_tableau *tableau_of(tbvp_scheme *scheme, size_t interval) {
    const tbvp_iterate *iterate = scheme->scaling.iterate;
    const tbvp_lobatto *lobatto = tbvp_iterate_tableau(iterate, interval);
    tbvp_tableau *tableau =
        scheme->tableaus + (lobatto == &iterate->lobatto ? 2 : lobatto - iterate->open);
    if (tableau->stages != lobatto->stages) {
        tableau->stages = lobatto->stages;
        memcpy(tableau->equation, lobatto->equation, sizeof tableau->equation);
        memcpy(tableau->echo, lobatto->echo, sizeof tableau->echo);
        tbvp_tableau_complete(tableau);
    }
    return tableau;
}

/* Which of a lane's outer unknowns is column c of the block solver: left node, right node, p. */
static inline int outer_unknown(const tbvp_iterate *iterate, const tbvp_span *span, int lane,
                                int c) {
    const int n = iterate->n;
    return span->sliding && c < 2 * n
               ? tbvp_outer_unknown(iterate, span->first + lane, c >= n, c < n ? c : c - n)
               : c;
}

static tbvp_status factor_span(tbvp_scheme *scheme, size_t index) {
    const tbvp_iterate *iterate = scheme->scaling.iterate;
    const tbvp_host *host = iterate->pool->host;
    const tbvp_span *span = scheme->spans + index;
    tbvp_condensation *condensation = &scheme->condensation;
    const int n = iterate->n, np = iterate->np;
    const tbvp_slopes slopes = tbvp_condensation_open(
        condensation, index, tableau_of(scheme, span->first), span->used, np + 2 * span->sliding);
    tbvp_collocation_slopes(&scheme->scaling, span, slopes, scheme->scratch);
    TBVP_TRY(tbvp_condensation_factor(condensation, host, index));
    for (int lane = 0; lane < span->used; lane++) {
        double *entry = scheme->scratch;
        for (int c = 0; c < 2 * n + np; c++) {
            const lanes *column =
                condensation->condensed + (size_t)outer_unknown(iterate, span, lane, c) * n;
            const double weight = c < n ? LANE(span->weight[c], lane) : 1;
            for (int r = 0; r < n; r++)
                *entry++ = LANE(column[r], lane) * weight;
        }
        TBVP_TRY(tbvp_blocks_take(&scheme->blocks, span->first + lane, scheme->scratch));
    }
    return TBVP_OK;
}

tbvp_status tbvp_scheme_factor(tbvp_scheme *scheme) {
    tbvp_iterate *iterate = scheme->scaling.iterate;
    TBVP_TRY(reserve(scheme));
    iterate->equations.work->factorizations++;
    TBVP_TRY(tbvp_scaling_update(&scheme->scaling, scheme->scratch));
    TBVP_TRY(tbvp_condition_rows_begin(&scheme->conditions, &scheme->scaling, &scheme->blocks));
    for (size_t index = 0; index < scheme->span_count; index++) {
        if (scheme->condensation.panel.large || index % POLL_EVERY == POLL_EVERY - 1)
            TBVP_TRY(tbvp_poll(iterate->pool->host));
        const tbvp_status status = factor_span(scheme, index);
        if (status == TBVP_SINGULAR)
            *iterate->equations.trouble = (tbvp_trouble){NAN, -1, false};
        TBVP_TRY(status);
    }
    return TBVP_OK;
}

/* Sets the condensation's outer unknowns from the block solver's nodes. */
TBVP_SPECIALISED void set_outer(const tbvp_scheme *scheme, const tbvp_span *span) {
    const tbvp_iterate *iterate = scheme->scaling.iterate;
    const int n = iterate->n, np = iterate->np;
    const double *p = tbvp_blocks_node(&scheme->blocks, scheme->blocks.intervals) + n;
    lanes *outer = scheme->condensation.outer;
    for (int c = 2 * n; c < 2 * n + np + 2; c++)
        outer[c] = lanes_all(c < 2 * n + np ? p[c - 2 * n] : 0);
    size_t at[TBVP_LANES];
    tbvp_span_locate(span, scheme->blocks.width, at);
    const double *left = scheme->blocks.vector, *right = left + scheme->blocks.width;
    for (int k = 0; k < n; k++) {
        outer[k] = lanes_mul(lanes_gather(left + k, at), span->weight[k]);
        outer[n + k] = lanes_gather(right + k, at);
    }
    for (int lane = 0; span->sliding && lane < span->used; lane++) {
        double *nodes = scheme->scratch;
        for (int c = 0; c < 2 * n; c++) {
            nodes[c] = LANE(outer[c], lane);
            LANE(outer[c], lane) = 0;
        }
        for (int c = 0; c < 2 * n; c++)
            LANE(outer[outer_unknown(iterate, span, lane, c)], lane) = nodes[c];
    }
}

TBVP_SPECIALISED void set_points(const tbvp_scheme *scheme, const tbvp_span *span, int s,
                                 double *restrict step) {
    const size_t n = scheme->condensation.n;
    for (size_t lane = 0, i = span->first; lane < (size_t)span->used; lane++, i++) {
        const double *node = tbvp_blocks_node(&scheme->blocks, i);
        const lanes *values = scheme->condensation.values;
        double *to = step + i * (s - 1) * n;
        for (size_t k = 0; k < n; k++, values += s) {
            to[k] = node[k];
            for (int j = 1; j < s - 1; j++)
                to[j * n + k] = LANE(values[j], lane);
        }
    }
}

/* From the block solver's nodes, and what reducing the right-hand sides has left. */
TBVP_VECTORISED static void complete_step(const tbvp_scheme *scheme, double *step) {
    const tbvp_iterate *iterate = scheme->scaling.iterate;
    const int stages = scheme->condensation.stages;
    for (size_t index = 0; index < scheme->span_count; index++) {
        if (stages > 2) {
            set_outer(scheme, scheme->spans + index);
            tbvp_condensation_substitute(&scheme->condensation, index);
        }
        TBVP_WITH_STAGES(stages, set_points(scheme, scheme->spans + index, s, step));
    }
    const size_t last = scheme->blocks.intervals;
    copy_doubles(step + last * (stages - 1) * iterate->n, tbvp_blocks_node(&scheme->blocks, last),
                 (size_t)iterate->n + iterate->np);
    tbvp_condition_rows_clear_joints(&scheme->conditions, iterate, step);
}

void tbvp_scheme_solve(tbvp_scheme *scheme, double *step) {
    const tbvp_iterate *iterate = scheme->scaling.iterate;
    const tbvp_condensation *condensation = &scheme->condensation;
    for (size_t index = 0; index < scheme->span_count; index++) {
        const tbvp_span *span = scheme->spans + index;
        tbvp_collocation_residual(iterate, span, condensation->values);
        tbvp_condensation_reduce(condensation, index);
        for (int lane = 0; lane < span->used; lane++) {
            double *right = tbvp_blocks_node(&scheme->blocks, span->first + lane);
            for (int r = 0; r < iterate->n; r++)
                right[r] = LANE(condensation->outer[r], lane);
        }
    }
    tbvp_blocks_solve(&scheme->blocks, tbvp_condition_rows_right(&scheme->conditions, iterate));
    complete_step(scheme, step);
}

static double probe(tbvp_scheme *scheme, bool inner, double *step) {
    const tbvp_iterate *iterate = scheme->scaling.iterate;
    tbvp_blocks *blocks = &scheme->blocks;
    uint64_t state = 0;
    for (size_t i = 0; i < blocks->intervals; i++)
        for (int k = 0; k < iterate->n; k++)
            tbvp_blocks_node(blocks, i)[k] = inner ? tbvp_random(&state) : 0;
    for (int r = 0; r < iterate->conditions.rows; r++)
        scheme->conditions.right[r] = tbvp_irregular((size_t)r);
    tbvp_blocks_solve(blocks, scheme->conditions.right);
    double largest = 0;
    for (size_t node = 0; node <= blocks->intervals; node++) {
        const size_t owner = node - (node > 0);
        const double *scale = tbvp_interval_scale(&scheme->scaling, owner);
        const int fixed =
            tbvp_fixed_coordinate(&iterate->curve, owner, node * (iterate->curve.stages - 1));
        for (int k = 0; k < iterate->n; k++) {
            /* Under a swap the slot holds x, and a thin layer may well move by many widths. */
            const double share = k + 1 == fixed ? scale[0] / tbvp_curve_length(&iterate->curve)
                                                : scale[k + 1] / iterate->typical[k];
            largest = larger(fabs(tbvp_blocks_node(blocks, node)[k]) * smaller(share, 1), largest);
        }
    }
    if (step) {
        tbvp_condensation_reduce_zeros(&scheme->condensation, scheme->span_count);
        complete_step(scheme, step);
    }
    return largest;
}

double tbvp_scheme_sensitivity(tbvp_scheme *scheme, double *step) {
    return probe(scheme, false, step);
}

double tbvp_scheme_condition(tbvp_scheme *scheme, double *step) {
    return probe(scheme, true, step);
}
