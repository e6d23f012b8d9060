#include "newton/collocation.h"

#include "base/common.h"

/* One interval's matrix in the making. Its columns: inner stages, left node, right node, p. */
typedef struct {
    const tbvp_scaling *scaling;
    size_t stride; /* between columns */
    const tbvp_lobatto *lobatto;
    tbvp_piece piece;
    size_t interval;
    const double *scale;
    double *slopes; /* [stages][n][1 + n + np]: the Jacobian of h G, scaled */
    double *factor; /* [rows], which equilibrates them */
} assembly;

/* What turns a change of a slot into one of its scaled counterpart. */
static inline double slot_factor(tbvp_chart chart, const double *scale, int slot) {
    return tbvp_map_factor(chart.map[slot], scale[tbvp_slot_coordinate(chart.axis, slot)]);
}

TBVP_SPECIALISED void set_slopes(const assembly *a, int n, int np) {
    const tbvp_iterate *iterate = a->scaling->iterate;
    const tbvp_piece *piece = &a->piece;
    const size_t width = 1 + n + np;
    const bool drags = a->interval > 0 && iterate->curve.axis[a->interval - 1] != 0;
    if (!drags && np == 0 && tbvp_chart_is_identity(n, piece->chart)) {
        /* The common case, without the divisions of the general one or the slope in x. */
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
                slopes[r * width + c] *= piece->h * (c > n ? a->scaling->p_scale[c - n - 1] : 1);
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
                a->factor[(j - 1) * n + r] = 1 / (size + fabs(a->lobatto->echo[j]) * first +
                                                  fabs(a->lobatto->equation[j][0]));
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
static void set_axis_column(assembly copy, int end, double weight, double *column) {
    const assembly *a = &copy;
    const tbvp_iterate *iterate = a->scaling->iterate;
    const tbvp_piece *piece = &a->piece;
    const int n = iterate->n;
    const double relative_h =
        (end == 0 ? -weight : weight) * a->scale[piece->chart.axis] / piece->h;
    for (int r = 0; r < n; r++) {
        const double first = tbvp_piece_slope(piece, iterate->f, 0, r);
        for (int j = 1; j < piece->stages; j++) {
            const double slope =
                tbvp_piece_slope(piece, iterate->f, j, r) - a->lobatto->echo[j] * first;
            column[(j - 1) * n + r] = -relative_h *
                                      (slope * slot_factor(piece->chart, a->scale, r)) *
                                      a->factor[(j - 1) * n + r];
        }
    }
    for (int j = 0; j < piece->stages; j++) {
        const double drag = end == 0 ? 1 - a->lobatto->c[j] : a->lobatto->c[j];
        add_slope(a, n, iterate->np, j, 0, weight * drag, column);
    }
}

TBVP_SPECIALISED void set_node_columns(const assembly *a, int n, int np, int end, double *columns) {
    const tbvp_curve *curve = &a->scaling->iterate->curve;
    const size_t owner = end == 0 && a->interval > 0 ? a->interval - 1 : a->interval;
    const int fixed = tbvp_fixed_coordinate(curve, owner, a->piece.first + end);
    const tbvp_chart chart = a->piece.chart;
    const double *y = a->piece.y + (size_t)end * n;
    for (int slot = 0; slot < n; slot++) {
        double *column = columns + (size_t)slot * a->stride;
        const int coordinate = tbvp_slot_coordinate(fixed, slot);
        const double weight =
            owner == a->interval
                ? 1
                : tbvp_chart_stretch(tbvp_curve_chart(curve, owner), y,
                                     tbvp_interval_scale(a->scaling, owner), coordinate) /
                      tbvp_chart_stretch(chart, y, a->scale, coordinate);
        if (coordinate == chart.axis)
            set_axis_column(*a, end, weight, column);
        else
            set_slot_column(a, n, np, end, tbvp_coordinate_slot(chart.axis, coordinate), weight,
                            column);
    }
}

TBVP_SPECIALISED void assemble(const tbvp_scaling *scaling, tbvp_piece piece, size_t interval,
                               int np, size_t stride, double *factors, double *restrict scratch,
                               double *restrict matrix) {
    const int n = piece.n, s = piece.stages;
    const assembly *a = &(assembly){.scaling = scaling,
                                    .stride = stride,
                                    .lobatto = tbvp_iterate_tableau(scaling->iterate, interval),
                                    .piece = piece,
                                    .interval = interval,
                                    .scale = tbvp_interval_scale(scaling, interval),
                                    .slopes = scratch,
                                    .factor = factors};
    set_slopes(a, n, np);
    equilibrate(a, n, np);
    double *column = matrix;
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

TBVP_SPECIALISED void set_right_side(const tbvp_iterate *iterate, const tbvp_lobatto *lobatto,
                                     tbvp_piece piece, int stride, const double *factor,
                                     double *restrict right) {
    const int n = piece.n, s = piece.stages;
    for (int r = (s - 1) * n; r < stride; r++)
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

/* Runs a statement with constants in `piece` for what is usual: two equations without parameters,
 * in the identity chart, at one of the common orders. That about halves the work. */
#define WITH_PIECE(iterate, interval, statement)                                                   \
    do {                                                                                           \
        const tbvp_piece given = tbvp_curve_piece(&(iterate)->curve, interval);                    \
        if (given.n == 2 && (iterate)->np == 0 && tbvp_chart_is_identity(2, given.chart)) {        \
            IF_STAGES(2, statement)                                                                \
            IF_STAGES(5, statement)                                                                \
            IF_STAGES(7, statement)                                                                \
            IF_STAGES(9, statement)                                                                \
        }                                                                                          \
        const tbvp_piece piece = given;                                                            \
        const int np = (iterate)->np;                                                              \
        statement;                                                                                 \
    } while (0)
#define IF_STAGES(s, statement)                                                                    \
    if (given.stages == (s)) {                                                                     \
        const tbvp_piece piece = plain_pair(given, s);                                             \
        const int np = 0;                                                                          \
        statement;                                                                                 \
        break;                                                                                     \
    }

TBVP_SPECIALISED tbvp_piece plain_pair(tbvp_piece piece, int stages) {
    static const uint8_t plain[2] = {TBVP_PLAIN, TBVP_PLAIN};
    piece.n = 2;
    piece.stages = stages;
    piece.chart = (tbvp_chart){0, plain};
    return piece;
}

TBVP_VECTORISED void tbvp_collocation_matrix(const tbvp_scaling *scaling, size_t interval,
                                             int stride, double *factor, double *scratch,
                                             double *matrix) {
    WITH_PIECE(scaling->iterate, interval,
               assemble(scaling, piece, interval, np, stride, factor, scratch, matrix));
}

TBVP_VECTORISED void tbvp_collocation_residual(const tbvp_iterate *iterate, size_t interval,
                                               int stride, const double *factor, double *right) {
    WITH_PIECE(iterate, interval, (void)np; set_right_side(
                   iterate, tbvp_iterate_tableau(iterate, interval), piece, stride, factor, right));
}
