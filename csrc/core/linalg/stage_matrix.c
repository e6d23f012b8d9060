#include "linalg/stage_matrix.h"

/* An explicit component is eliminated without pivoting, which magnifies rounding by the size of its
 * scaled slopes. A component that is the integral of another has slopes of about 1. */
#define MILD 64
/* From this many components on, assembling takes long enough to poll the host. */
#define POLLED_SIZE 64
/* Clearing this many entries of fresh memory takes some hundredths of a second. */
#define POLLED_ZEROS ((size_t)1 << 20)

/* Gauss-Jordan on the equations for U_1 to U_s-1, with a right-hand side for each G_k. */
void tbvp_tableau_complete(tbvp_tableau *tableau) {
    const int s = tableau->stages;
    double rows[TBVP_MAX_STAGES][2 * TBVP_MAX_STAGES] = {{0}}, held[2 * TBVP_MAX_STAGES];
    for (int j = 1; j < s; j++) {
        copy_doubles(rows[j], tableau->equation[j], s);
        rows[j][s] = -tableau->echo[j];
        rows[j][s + j] = 1;
    }
    tableau->reverses = false;
    for (int k = 1; k < s; k++) {
        int best = k;
        for (int j = k; j < s; j++)
            best = fabs(rows[j][k]) > fabs(rows[best][k]) ? j : best;
        const double reciprocal = 1 / rows[best][k];
        tableau->reverses ^= (best != k) != (reciprocal < 0);
        for (int c = 0; c < 2 * s; c++) {
            held[c] = rows[best][c] * reciprocal;
            rows[best][c] = rows[k][c];
        }
        for (int j = 1; j < s; j++) {
            const double multiplier = rows[j][k];
            for (int c = k; c < 2 * s; c++)
                rows[j][c] = j == k ? held[c] : rows[j][c] - multiplier * held[c];
        }
    }
    for (int j = 1; j < s; j++)
        copy_doubles(tableau->integral[j], rows[j] + s, s);
}

/* Sets the factors of component r's rows, and says whether it is explicit. */
TBVP_SPECIALISED bool weigh_rows(const tbvp_group *group, int n, int s, int r, lanes *factor) {
    const tbvp_slopes slopes = group->slopes;
    lanes size[TBVP_MAX_STAGES];
    for (int j = 0; j < s; j++)
        size[j] = lanes_all(0);
    for (size_t e = slopes.start[r]; e < (size_t)slopes.start[r + 1] && slopes.column[e] < n; e++)
        for (int j = 0; j < s; j++)
            size[j] = lanes_add(size[j], lanes_abs(slopes.value[e * s + j]));
    if (s > 2 && (slopes.start[r] == slopes.start[r + 1] || slopes.column[slopes.start[r]] > r)) {
        lanes largest = size[0];
        for (int j = 1; j < s; j++)
            largest = lanes_larger(size[j], largest);
        bool mild = true;
        for (int lane = 0; lane < TBVP_LANES; lane++)
            mild &= LANE(largest, lane) <= MILD;
        factor[0] = lanes_div(lanes_all(1), lanes_add(lanes_all(1), largest));
        if (mild)
            return true;
    }
    for (int j = 1; j < s; j++) {
        const double own = fabs(group->tableau->equation[j][0]);
        const lanes both = lanes_add(size[j], lanes_times(size[0], fabs(group->tableau->echo[j])));
        factor[j - 1] = lanes_div(lanes_all(1), lanes_add(both, lanes_all(own)));
    }
    return false;
}

TBVP_SPECIALISED void lay_out(tbvp_group *group, int n, int s) {
    int rows = 0, pivots = 0, listed = 0;
    for (int r = 0; r < n; r++) {
        const bool is_explicit = weigh_rows(group, n, s, r, group->factor + rows);
        group->row[r] = rows;
        group->inner[r] = is_explicit ? -1 : pivots;
        rows += is_explicit ? 1 : s - 1;
        pivots += is_explicit ? 0 : s - 2;
    }
    for (int r = n - 1; r >= 0; r--)
        if (group->inner[r] < 0)
            group->order[listed++] = r;
    group->explicit_count = listed;
    for (int r = 0; r < n; r++)
        if (group->inner[r] >= 0)
            group->order[listed++] = r;
    group->lu.rows = rows;
    group->lu.pivots = pivots;
    group->lu.columns = pivots + 2 * n + group->extras;
}

/* The matrix's columns for the stages of one component, or its one column for an unknown that is
 * the same at all stages: an extra, or the left node of an explicit component. */
typedef struct {
    int unknown, count;
    lanes *column[TBVP_MAX_STAGES];
} source;

/* Enters a source in the rows of component r. It acts on r's slope directly, and `via` the explicit
 * components that are `live` with a response to it. */
TBVP_SPECIALISED void enter(const tbvp_group *group, int s, const tbvp_assembly *a,
                            const source *from, int r) {
    const tbvp_tableau *tableau = group->tableau;
    const tbvp_slopes slopes = group->slopes;
    const bool is_explicit = group->inner[r] < 0, own = r == from->unknown && !is_explicit;
    const lanes *direct = NULL, *factor = group->factor + group->row[r];
    assert(slopes.value);
    int ways = 0;
    for (int e = slopes.start[r]; e < slopes.start[r + 1]; e++) {
        if (a->live[slopes.column[e]])
            a->via[ways++] = e;
        else if (slopes.column[e] == from->unknown)
            direct = slopes.value + (size_t)e * s;
    }
    if (ways == 0 && !direct && !own)
        return;
    a->live[r] = is_explicit;
    for (int t = 0; t < from->count; t++) {
        lanes *restrict rows = from->column[t] + group->row[r];
        lanes *response = a->response + ((size_t)r * s + t) * s, slope[TBVP_MAX_STAGES];
        for (int j = 0; j < s; j++)
            slope[j] = lanes_all(0);
        for (int w = 0; w < ways; w++)
            tbvp_add_products(s, slopes.value + (size_t)a->via[w] * s,
                              a->response + ((size_t)slopes.column[a->via[w]] * s + t) * s, slope);
        if (is_explicit) {
            for (int j = 0; j < s; j++)
                response[j] = lanes_all(0);
            if (ways > 0)
                tbvp_integrate(tableau, s, slope, response);
            for (int j = 1; direct && j < s; j++)
                response[j] =
                    lanes_add(response[j], lanes_times(direct[t], tableau->integral[j][t]));
            rows[0] = lanes_sub(lanes_all(0), lanes_mul(response[s - 1], factor[0]));
            continue;
        }
        lanes first = slope[0];
        if (direct && t == 0)
            first = lanes_add(first, direct[0]);
        for (int j = 1; j < s; j++) {
            const double entry = own ? tableau->equation[j][t] : 0;
            const lanes effect = lanes_sub(slope[j], lanes_times(first, tableau->echo[j]));
            rows[j - 1] = lanes_mul(lanes_sub(lanes_all(entry), effect), factor[j - 1]);
        }
        if (direct && t > 0)
            rows[t - 1] = lanes_sub(rows[t - 1], lanes_mul(direct[t], factor[t - 1]));
    }
}

TBVP_SPECIALISED void enter_unknown(const tbvp_group *group, int n, int s, const tbvp_assembly *a,
                                    int k) {
    const size_t rows = group->lu.rows;
    const bool staged = k < n && group->inner[k] >= 0;
    lanes *left = group->lu.matrix + (group->lu.pivots + k) * rows, *right = left + n * rows;
    source from;
    from.unknown = k;
    from.count = staged ? s : 1;
    from.column[0] = k < n ? left : right;
    for (int t = 1; staged && t < s; t++)
        from.column[t] = t < s - 1 ? group->lu.matrix + (group->inner[k] + t - 1) * rows : right;
    a->live[k] = !staged;
    for (int j = 0; !staged && j < s; j++)
        a->response[(size_t)k * s * s + j] = lanes_all(1);
    if (!staged && k < n) {
        right[group->row[k]] = group->factor[group->row[k]];
        left[group->row[k]] = lanes_times(right[group->row[k]], -1.0);
    }
    for (int q = 0; q < n; q++)
        enter(group, s, a, &from, group->order[q]);
    for (int q = 0; q < group->explicit_count; q++)
        a->live[group->order[q]] = false;
    a->live[k] = false;
}

TBVP_SPECIALISED tbvp_status assemble(tbvp_group *group, int n, int s, const tbvp_host *host,
                                      const tbvp_assembly *assembly) {
    lay_out(group, n, s);
    lanes *matrix = group->lu.matrix = group->slopes.value + (size_t)group->slopes.start[n] * s;
    size_t size = (size_t)group->lu.rows * group->lu.columns;
    for (; size > POLLED_ZEROS; size -= POLLED_ZEROS, matrix += POLLED_ZEROS) {
        memset(matrix, 0, POLLED_ZEROS * sizeof *matrix);
        TBVP_TRY(tbvp_poll(host));
    }
    memset(matrix, 0, size * sizeof *matrix);
    for (int k = 0; k < n + group->extras; k++) {
        if (n >= POLLED_SIZE)
            TBVP_TRY(tbvp_poll(host));
        enter_unknown(group, n, s, assembly, k);
    }
    return TBVP_OK;
}

TBVP_VECTORISED tbvp_status tbvp_group_assemble(tbvp_group *group, int n, const tbvp_host *host,
                                                const tbvp_assembly *assembly) {
    TBVP_WITH_STAGES(group->tableau->stages, return assemble(group, n, s, host, assembly));
}
