#include "linalg/sparse_lu.h"

#include "base/common.h"

/* After the sparsest components, those with at most this many entries a column are taken. Beyond
 * that, and beyond this share of the rows, LAPACK is faster. */
#define FILL_LIMIT 20
#define ROW_SHARE 5
/* The sparse factors may hold this share of the matrix's entries. */
#define ENTRY_SHARE 8
#define WORD_BITS 64

/* A sparse step's multipliers, then the entries of its pivot row, lie from `start` on. */
typedef struct {
    int row, column, start, multipliers, entries;
} sparse_step;

/* A view of one interval's factors. */
typedef struct {
    int *step_count;
    sparse_step *steps;
    int *rows, *columns, *order; /* of the dense rest */
    int *index;                  /* of each sparse entry; a step's first entry is its pivot */
    double *value;
} layout;

static size_t most_entries(const tbvp_dense_lu *panel) {
    return tbvp_dense_size(panel) / ENTRY_SHARE;
}

size_t tbvp_sparse_values(const tbvp_dense_lu *panel) {
    return tbvp_dense_size(panel) + most_entries(panel);
}

size_t tbvp_sparse_indices(const tbvp_dense_lu *panel) {
    return 1 + panel->pivots * (sizeof(sparse_step) / sizeof(int)) + 2 * (size_t)panel->rows +
           panel->columns + most_entries(panel);
}

static layout layout_of(const tbvp_dense_lu *panel, tbvp_factors factors) {
    layout l = {.step_count = factors.indices, .value = factors.values};
    l.steps = (sparse_step *)(factors.indices + 1);
    l.rows = (int *)(l.steps + panel->pivots);
    l.columns = l.rows + panel->rows;
    l.order = l.columns + panel->columns;
    l.index = l.order + panel->rows;
    return l;
}

static int entries_used(const layout *l) {
    const sparse_step *last = l->steps + *l->step_count;
    return *l->step_count > 0 ? last[-1].start + last[-1].multipliers + last[-1].entries : 0;
}

static tbvp_dense_lu dense_shape(const tbvp_dense_lu *panel, const layout *l) {
    const int taken = *l->step_count;
    return tbvp_dense_shape(panel->rows - taken, panel->columns - taken, panel->pivots - taken);
}

static size_t words(const tbvp_dense_lu *panel) {
    return ((size_t)panel->columns + WORD_BITS - 1) / WORD_BITS;
}

tbvp_status tbvp_sparse_begin(tbvp_sparse_lu *sparse_lu, tbvp_pool *pool, tbvp_dense_lu panel,
                              int period) {
    sparse_lu->panel = panel;
    sparse_lu->period = period;
    TBVP_RESERVE(pool, sparse_lu->matrix, tbvp_dense_size(&panel));
    TBVP_RESERVE(pool, sparse_lu->marks, panel.rows * words(&panel));
    TBVP_RESERVE(pool, sparse_lu->done, (size_t)panel.columns + panel.rows);
    TBVP_RESERVE(pool, sparse_lu->vector, panel.stride + (size_t)panel.columns);
    TBVP_TRY(tbvp_pool_status(pool));
    memset(sparse_lu->matrix, 0, tbvp_dense_size(&panel) * sizeof *sparse_lu->matrix);
    return TBVP_OK;
}

static inline int count_nonzero(const double *values, int count) {
    int found = 0;
    for (int r = 0; r < count; r++)
        found += values[r] != 0;
    return found;
}

/* Lists the rows where a column is not zero, skipping empty stretches at vector speed. */
static inline int list_nonzero(const double *column, int stride, int *rows) {
    int found = 0;
    for (int first = 0; first < stride; first += 4) {
        uint64_t bits[4];
        memcpy(bits, column + first, sizeof bits);
        for (int r = 0; r < 4 && (bits[0] | bits[1] | bits[2] | bits[3]) != 0; r++)
            if (column[first + r] != 0)
                rows[found++] = first + r;
    }
    return found;
}

static void mark_entries(const tbvp_sparse_lu *sparse_lu, int *scratch) {
    const tbvp_dense_lu *panel = &sparse_lu->panel;
    memset(sparse_lu->marks, 0, panel->rows * words(panel) * sizeof *sparse_lu->marks);
    for (int c = 0; c < panel->columns; c++) {
        const int count =
            list_nonzero(sparse_lu->matrix + (size_t)c * panel->stride, panel->stride, scratch);
        for (int k = 0; k < count; k++)
            sparse_lu->marks[scratch[k] * words(panel) + c / WORD_BITS] |= (uint64_t)1
                                                                           << (c % WORD_BITS);
    }
}

/* Moves a row's entries out of the matrix into the lists, and returns how many. */
static int take_row(const tbvp_sparse_lu *sparse_lu, int row, int *index, double *value) {
    const tbvp_dense_lu *panel = &sparse_lu->panel;
    int count = 0;
    for (size_t w = 0; w < words(panel); w++) {
        for (uint64_t bits = sparse_lu->marks[row * words(panel) + w]; bits; bits &= bits - 1) {
            const int c = (int)w * WORD_BITS + __builtin_ctzll(bits);
            double *entry = sparse_lu->matrix + (size_t)c * panel->stride + row;
            index[count] = c;
            value[count] = *entry;
            count += *entry != 0;
            *entry = 0;
        }
    }
    return count;
}

/* Eliminates a column, unless it has more than `limit` entries or no usable pivot. */
static inline bool take_column(const tbvp_sparse_lu *sparse_lu, const layout *l, int c, int limit) {
    const tbvp_dense_lu *panel = &sparse_lu->panel;
    const int start = entries_used(l);
    if ((size_t)start + panel->rows + panel->columns + 1 > most_entries(panel))
        return false;
    double *column = sparse_lu->matrix + (size_t)c * panel->stride, *multiplier = l->value + start;
    int *rows = l->index + start, best = 0;
    const int others = list_nonzero(column, panel->stride, rows) - 1;
    for (int k = 1; k <= others; k++)
        best = fabs(column[rows[k]]) > fabs(column[rows[best]]) ? k : best;
    if (others < 0 || others >= limit || !isnormal(column[rows[best]]))
        return false;
    const int row = rows[best];
    const double pivot = column[row];
    rows[best] = rows[others];
    column[row] = 0;
    for (int k = 0; k < others; k++) {
        multiplier[k] = column[rows[k]] / pivot;
        column[rows[k]] = 0;
        for (size_t w = 0; w < words(panel); w++)
            sparse_lu->marks[rows[k] * words(panel) + w] |=
                sparse_lu->marks[row * words(panel) + w];
    }
    int *columns = rows + others;
    double *entry = multiplier + others;
    entry[0] = pivot;
    const int entries = 1 + take_row(sparse_lu, row, columns + 1, entry + 1);
    for (int e = 1; e < entries; e++) {
        double *target = sparse_lu->matrix + (size_t)columns[e] * panel->stride;
        for (int k = 0; k < others; k++)
            target[rows[k]] -= multiplier[k] * entry[e];
    }
    l->steps[(*l->step_count)++] = (sparse_step){row, c, start, others, entries};
    sparse_lu->done[c] = sparse_lu->done[panel->columns + row] = true;
    return true;
}

/* A component's columns share their rows, so they go together, at little more fill than one. */
static inline void take_components(const tbvp_sparse_lu *sparse_lu, const layout *l, int limit) {
    const tbvp_dense_lu *panel = &sparse_lu->panel;
    const int most = panel->rows / ROW_SHARE;
    for (int first = 0; first < sparse_lu->period && first < panel->pivots; first++) {
        bool taken = !sparse_lu->done[first] &&
                     take_column(sparse_lu, l, first, limit < most ? limit : most);
        for (int c = first + sparse_lu->period; taken && c < panel->pivots; c += sparse_lu->period)
            taken = take_column(sparse_lu, l, c, most);
    }
}

static int list_remaining(const bool *done, int count, int *list) {
    int found = 0;
    for (int k = 0; k < count; k++)
        if (!done[k])
            list[found++] = k;
    return found;
}

TBVP_VECTORISED bool tbvp_sparse_eliminate(const tbvp_sparse_lu *sparse_lu,
                                           const tbvp_lapack *lapack, tbvp_factors factors,
                                           double *rest, int rest_stride) {
    const tbvp_dense_lu *panel = &sparse_lu->panel;
    const layout l = layout_of(panel, factors);
    *l.step_count = 0;
    memset(sparse_lu->done, 0, (size_t)panel->columns + panel->rows);
    mark_entries(sparse_lu, l.rows);
    int fewest = panel->rows;
    for (int c = 0; c < sparse_lu->period && c < panel->pivots; c++) {
        const int count =
            count_nonzero(sparse_lu->matrix + (size_t)c * panel->stride, panel->stride);
        fewest = count < fewest ? count : fewest;
    }
    take_components(sparse_lu, &l, fewest);
    take_components(sparse_lu, &l, FILL_LIMIT);

    const tbvp_dense_lu dense = dense_shape(panel, &l);
    double *matrix = l.value + entries_used(&l);
    list_remaining(sparse_lu->done, panel->columns, l.columns);
    list_remaining(sparse_lu->done + panel->columns, panel->rows, l.rows);
    for (int c = 0; c < dense.columns; c++) {
        double *from = sparse_lu->matrix + (size_t)l.columns[c] * panel->stride;
        for (int r = 0; r < dense.rows; r++) {
            matrix[(size_t)c * dense.stride + r] = from[l.rows[r]];
            from[l.rows[r]] = 0;
        }
        for (int r = dense.rows; r < dense.stride; r++)
            matrix[(size_t)c * dense.stride + r] = 0;
    }
    return tbvp_dense_eliminate(&dense, lapack, matrix, l.order, rest, rest_stride);
}

/* `partial` holds the sparse steps' right-hand sides, then what the dense rest leaves there. */
void tbvp_sparse_reduce(const tbvp_sparse_lu *sparse_lu, tbvp_factors factors, double *right,
                        double *partial, double *rest) {
    const layout l = layout_of(&sparse_lu->panel, factors);
    for (int k = 0; k < *l.step_count; k++) {
        const sparse_step step = l.steps[k];
        partial[k] = right[step.row];
        for (int e = step.start; e < step.start + step.multipliers; e++)
            right[l.index[e]] -= l.value[e] * partial[k];
    }
    const tbvp_dense_lu dense = dense_shape(&sparse_lu->panel, &l);
    for (int r = 0; r < dense.stride; r++)
        sparse_lu->vector[r] = r < dense.rows ? right[l.rows[r]] : 0;
    tbvp_dense_reduce(&dense, l.value + entries_used(&l), l.order, sparse_lu->vector,
                      partial + *l.step_count, rest);
}

void tbvp_sparse_substitute(const tbvp_sparse_lu *sparse_lu, tbvp_factors factors,
                            const double *known, double *partial) {
    const tbvp_dense_lu *panel = &sparse_lu->panel;
    const layout l = layout_of(panel, factors);
    const tbvp_dense_lu dense = dense_shape(panel, &l);
    double *unknown = sparse_lu->vector, *solved = partial + *l.step_count;
    tbvp_dense_substitute(&dense, l.value + entries_used(&l), l.order, known, solved);
    for (int c = 0; c < dense.pivots; c++)
        unknown[l.columns[c]] = solved[c];
    copy_doubles(unknown + panel->pivots, known, panel->columns - panel->pivots);
    for (int k = *l.step_count - 1; k >= 0; k--) {
        const sparse_step step = l.steps[k];
        const int first = step.start + step.multipliers;
        double sum = partial[k];
        for (int e = first + 1; e < first + step.entries; e++)
            sum -= l.value[e] * unknown[l.index[e]];
        unknown[step.column] = sum / l.value[first];
    }
    copy_doubles(partial, unknown, panel->pivots);
}
