#include "linalg/condensation.h"

#define PIVOT_INDICES (sizeof(tbvp_pivot) / sizeof(int))

/* Without inner stages nothing is kept for substituting. */
static size_t partial_size(const tbvp_condensation *c) {
    return c->stages > 2 ? (size_t)c->n * (c->stages - 1) : 0;
}

tbvp_status tbvp_condensation_begin(tbvp_condensation *c, tbvp_pool *pool, int stages, int n,
                                    int extras, size_t groups) {
    c->n = n;
    c->stages = stages;
    const int rows = (stages - 1) * n, columns = stages * n + extras;
    c->panel = tbvp_dense_shape(rows, columns, rows - n);
    const size_t unknowns = (size_t)n + extras, entries = n * unknowns;
    const size_t values = entries * stages + (size_t)rows * columns;
    const size_t indices = entries + rows * PIVOT_INDICES, kept = stages > 2 ? groups : 1;
    TBVP_RESERVE(pool, c->groups, groups);
    TBVP_RESERVE(pool, c->store.values, groups * rows + kept * values);
    TBVP_RESERVE(pool, c->store.indices, groups * (4 * (size_t)n + 1) + kept * indices);
    TBVP_RESERVE(pool, c->partial, groups * partial_size(c));
    TBVP_RESERVE(pool, c->vector, 2 * (size_t)columns);
    TBVP_RESERVE(pool, c->condensed, 2 * n * (n + unknowns) + rows);
    TBVP_RESERVE(pool, c->values, unknowns * stages);
    TBVP_RESERVE(pool, c->outer, n + unknowns);
    TBVP_RESERVE(pool, c->assembly.response, unknowns * stages * stages);
    TBVP_RESERVE(pool, c->assembly.live, unknowns);
    TBVP_RESERVE(pool, c->assembly.via, unknowns);
    TBVP_TRY(tbvp_pool_status(pool));
    memset(c->assembly.live, 0, unknowns * sizeof(bool));
    c->cursor = c->store;
    return TBVP_OK;
}

tbvp_slopes tbvp_condensation_open(tbvp_condensation *c, size_t index, const tbvp_tableau *tableau,
                                   int used, int extras) {
    const size_t n = c->n;
    int *indices = c->cursor.indices;
    tbvp_group *group = c->groups + index;
    group->tableau = tableau;
    group->extras = extras;
    group->lu.used = used;
    group->order = indices;
    group->row = indices + n;
    group->inner = indices + 2 * n;
    group->factor = c->cursor.values;
    group->slopes =
        (tbvp_slopes){indices + 3 * n, indices + 4 * n + 1, group->factor + n * (c->stages - 1)};
    return group->slopes;
}

tbvp_status tbvp_condensation_factor(tbvp_condensation *c, const tbvp_host *host, size_t index) {
    tbvp_group *group = c->groups + index;
    tbvp_lane_lu *lu = &group->lu;
    TBVP_TRY(tbvp_group_assemble(group, c->n, host, &c->assembly));
    lu->pivot = (tbvp_pivot *)(group->slopes.column + group->slopes.start[c->n]);
    c->cursor = c->stages > 2 ? (tbvp_cursor){lu->matrix + (size_t)lu->rows * lu->columns,
                                              (int *)(lu->pivot + lu->rows)}
                              : (tbvp_cursor){group->slopes.value, group->slopes.column};
    return tbvp_lane_lu_factor(lu, host, c->condensed);
}

/* Adds component r's slope at the stage values, or what the explicit components give it. */
TBVP_SPECIALISED void add_slope(const tbvp_condensation *c, const tbvp_group *group, int s, int r,
                                bool explicit_only, lanes *slope) {
    const tbvp_slopes slopes = group->slopes;
    for (size_t e = slopes.start[r]; e < (size_t)slopes.start[r + 1]; e++) {
        const int k = slopes.column[e];
        if (!explicit_only || (k < c->n && group->inner[k] < 0))
            tbvp_add_products(s, slopes.value + e * s, c->values + (size_t)k * s, slope);
    }
}

/* An explicit component's values become its stages with all the matrix's unknowns at zero. */
TBVP_SPECIALISED void reduce(const tbvp_condensation *c, const tbvp_group *group, int s,
                             lanes *partial) {
    lanes *kept = partial + group->lu.pivots;
    for (int q = 0; q < c->n; q++) {
        const int r = group->order[q];
        const lanes *factor = group->factor + group->row[r];
        lanes *values = c->values + (size_t)r * s, *right = c->vector + group->row[r];
        lanes slope[TBVP_MAX_STAGES];
        values[0] = lanes_all(0);
        for (int j = 0; j < s; j++)
            slope[j] = values[j];
        for (int j = 1; q < group->explicit_count && j < s; j++)
            *kept++ = values[j];
        if (group->explicit_count > 0)
            add_slope(c, group, s, r, true, slope);
        if (q < group->explicit_count) {
            tbvp_integrate(group->tableau, s, slope, values);
            right[0] = lanes_mul(values[s - 1], factor[0]);
            continue;
        }
        for (int j = 1; j < s; j++)
            right[j - 1] = lanes_mul(
                lanes_sub(slope[j], lanes_times(slope[0], group->tableau->echo[j])), factor[j - 1]);
    }
    tbvp_lane_lu_reduce(&group->lu, c->vector);
    for (int k = 0, pivots = group->lu.pivots; k < pivots + c->n; k++)
        *(k < pivots ? partial + k : c->outer + k - pivots) = c->vector[k];
}

TBVP_VECTORISED void tbvp_condensation_reduce(const tbvp_condensation *c, size_t group) {
    TBVP_WITH_STAGES(c->stages,
                     reduce(c, c->groups + group, s, c->partial + group * partial_size(c)));
}

void tbvp_condensation_reduce_zeros(const tbvp_condensation *c, size_t groups) {
    memset(c->partial, 0, groups * partial_size(c) * sizeof *c->partial);
}

TBVP_SPECIALISED void substitute(const tbvp_condensation *c, const tbvp_group *group, int s,
                                 const lanes *partial) {
    const int n = c->n, pivots = group->lu.pivots;
    for (int k = 0; k < group->lu.columns; k++)
        c->vector[k] = k < pivots ? partial[k] : c->outer[k - pivots];
    tbvp_lane_lu_substitute(&group->lu, c->vector);
    for (int q = group->explicit_count; q < n; q++) {
        const int r = group->order[q];
        lanes *values = c->values + (size_t)r * s;
        values[0] = c->outer[r];
        for (int j = 1; j < s - 1; j++)
            values[j] = c->vector[group->inner[r] + j - 1];
        values[s - 1] = c->outer[n + r];
    }
    for (size_t k = n; k < (size_t)n + group->extras; k++)
        for (int j = 0; j < s; j++)
            c->values[k * s + j] = c->outer[n + k];
    const lanes *kept = partial + pivots;
    for (int q = 0; q < group->explicit_count; q++) {
        const int r = group->order[q];
        lanes *values = c->values + (size_t)r * s, slope[TBVP_MAX_STAGES];
        slope[0] = lanes_all(0);
        for (int j = 1; j < s; j++)
            slope[j] = *kept++;
        add_slope(c, group, s, r, false, slope);
        tbvp_integrate(group->tableau, s, slope, values);
        values[0] = c->outer[r];
        for (int j = 1; j < s; j++)
            values[j] = lanes_add(values[j], values[0]);
    }
}

TBVP_VECTORISED void tbvp_condensation_substitute(const tbvp_condensation *c, size_t group) {
    TBVP_WITH_STAGES(c->stages,
                     substitute(c, c->groups + group, s, c->partial + group * partial_size(c)));
}
