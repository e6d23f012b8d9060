#include "linalg/block_chain.h"

#include "linalg/small_lu.h"

/* Runs a statement with `n` and `panel` constants for the commonest problems: two, three or four
 * equations, and two with a parameter. */
#define WITH_PANEL(statement)                                                                      \
    do {                                                                                           \
        IF_PANEL(2, 2, 1, statement)                                                               \
        IF_PANEL(2, 3, 2, statement)                                                               \
        IF_PANEL(3, 3, 2, statement)                                                               \
        IF_PANEL(4, 4, 2, statement)                                                               \
        const int n = blocks->n;                                                                   \
        const tbvp_dense_lu panel = station->panel;                                                \
        statement;                                                                                 \
    } while (0)
#define IF_PANEL(size, unknowns, handed, statement)                                                \
    if (blocks->n == (size) && blocks->width == (unknowns) && station->carried == (handed)) {      \
        const int n = (size);                                                                      \
        const tbvp_dense_lu panel =                                                                \
            tbvp_dense_shape((unknowns) + (handed), 2 * (unknowns), (unknowns));                   \
        statement;                                                                                 \
        break;                                                                                     \
    }

/* Puts an interval's equations below those handed to it. */
TBVP_SPECIALISED void complete_panel(int n, int np, tbvp_dense_lu panel, const double *equations,
                                     double *matrix) {
    const int width = panel.pivots;
    const size_t stride = panel.stride;
    if (n == 2 && width == 2 && panel.rows == 3) {
        /* By whole columns, since loading a vector that was stored in parts stalls. */
        for (size_t c = 0; c < 4; c++)
            TBVP_VECTOR_AT(matrix + c * stride) =
                lanes_of(matrix[c * stride], equations[2 * c], equations[2 * c + 1], 0);
        return;
    }
    double *own = matrix + panel.rows - width;
    for (size_t c = 0; c < (size_t)n; c++) {
        for (int r = 0; r < n; r++) {
            own[c * stride + r] = equations[c * n + r];
            own[(width + c) * stride + r] = equations[(n + c) * n + r];
        }
    }
    for (int constant = n; constant < width; constant++) {
        for (int r = 0; r < n && constant - n < np; r++)
            own[constant * stride + r] = equations[(size_t)(n + constant) * n + r];
        own[constant * stride + constant] = 1;
        own[(width + constant) * stride + constant] = -1;
    }
}

TBVP_SPECIALISED tbvp_status take(const tbvp_blocks *blocks, const tbvp_station *station, int n,
                                  tbvp_dense_lu panel, size_t interval, const double *equations) {
    double *matrix = tbvp_blocks_matrix(blocks, interval), *next = matrix + blocks->matrix_size;
    int *order = tbvp_blocks_order(blocks, interval);
    complete_panel(n, blocks->np, panel, equations, matrix);
    if (interval + 1 == station->range.end)
        return tbvp_dense_factor(&station->panel, blocks->host, matrix, order, next,
                                 station[1].panel.stride);
    memset(next, 0, tbvp_dense_size(&panel) * sizeof *next);
    if (panel.large)
        return tbvp_dense_factor(&station->panel, blocks->host, matrix, order, next, panel.stride);
    if (!tbvp_small_factor(panel, matrix, order))
        return TBVP_SINGULAR;
    tbvp_small_rest(panel, matrix, order, next, panel.stride);
    return TBVP_OK;
}

TBVP_VECTORISED tbvp_status tbvp_chain_take(const tbvp_blocks *blocks, const tbvp_station *station,
                                            size_t interval, const double *equations) {
    WITH_PANEL(return take(blocks, station, n, panel, interval, equations));
}

static inline double right_side(int carried, const double *handed, int n, const double *own,
                                int row) {
    return row < carried ? handed[row] : row < carried + n ? own[row - carried] : 0;
}

TBVP_SPECIALISED void reduce(const tbvp_blocks *blocks, const tbvp_station *station, int n,
                             tbvp_dense_lu panel) {
    const int carried = panel.rows - panel.pivots;
    double *restrict right = blocks->right, *restrict handed = blocks->handed;
    for (size_t i = station->range.first; i < station->range.end; i++) {
        const double *matrix = tbvp_blocks_matrix(blocks, i);
        const int *order = tbvp_blocks_order(blocks, i);
        double *node = tbvp_blocks_node(blocks, i);
        for (int r = 0; r < panel.stride; r += TBVP_LANES)
            TBVP_VECTOR_AT(right + r) = lanes_of(right_side(carried, handed, n, node, r),
                                                 right_side(carried, handed, n, node, r + 1),
                                                 right_side(carried, handed, n, node, r + 2),
                                                 right_side(carried, handed, n, node, r + 3));
        if (panel.large)
            tbvp_dense_reduce(&station->panel, matrix, order, right, node, handed);
        else
            tbvp_small_reduce(panel, matrix, order, right, node, handed);
    }
}

TBVP_VECTORISED void tbvp_chain_reduce(const tbvp_blocks *blocks, const tbvp_station *station) {
    WITH_PANEL(reduce(blocks, station, n, panel));
}

TBVP_SPECIALISED void substitute(const tbvp_blocks *blocks, const tbvp_station *station,
                                 tbvp_dense_lu panel) {
    for (size_t i = station->range.end; i-- > station->range.first;) {
        const double *matrix = tbvp_blocks_matrix(blocks, i);
        const int *order = tbvp_blocks_order(blocks, i);
        double *node = tbvp_blocks_node(blocks, i);
        if (panel.large)
            tbvp_dense_substitute(&station->panel, matrix, order, node + panel.pivots, node);
        else
            tbvp_small_substitute(panel, matrix, order, node + panel.pivots, node);
    }
}

void tbvp_chain_substitute(const tbvp_blocks *blocks, const tbvp_station *station) {
    WITH_PANEL((void)n; substitute(blocks, station, panel));
}
