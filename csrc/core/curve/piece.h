/* One interval of a curve, seen through its chart. */
#ifndef TBVP_PIECE_H
#define TBVP_PIECE_H

#include "curve/chart.h"
#include "curve/lobatto.h"

/* A view: the arrays are the curve's, from the interval's first point on. */
typedef struct {
    int n, stages;
    size_t first;
    tbvp_chart chart;
    double h; /* the step along the axis; negative where a swapped component falls */
    double *x, *x_low, *y, *bubble;
} tbvp_piece;

static inline size_t tbvp_curve_points(const tbvp_curve *curve) {
    return curve->intervals * (size_t)(curve->stages - 1) + 1;
}

static inline tbvp_chart tbvp_curve_chart(const tbvp_curve *curve, size_t interval) {
    return (tbvp_chart){curve->axis[interval], curve->map + interval * curve->n};
}

/* Adds to a number held in two doubles, by Knuth's error-free sum. */
static inline void tbvp_advance(double *high, double *low, double step) {
    const double sum = *high + step, taken = sum - *high;
    const double rest = ((*high - (sum - taken)) + (step - taken)) + *low;
    *high = sum + rest;
    *low = rest - (*high - sum);
}

/* How far a coordinate moves from stage `from` to stage `to`. */
static inline double tbvp_piece_change(const tbvp_piece *piece, int coordinate, int from, int to) {
    if (coordinate == 0)
        return (piece->x[to] - piece->x[from]) + (piece->x_low[to] - piece->x_low[from]);
    const double *y = piece->y + coordinate - 1;
    return y[(size_t)to * piece->n] - y[(size_t)from * piece->n];
}

static inline double tbvp_piece_width(const tbvp_piece *piece) {
    return tbvp_piece_change(piece, 0, 0, piece->stages - 1);
}

static inline tbvp_piece tbvp_curve_piece(const tbvp_curve *curve, size_t interval) {
    const size_t first = interval * (size_t)(curve->stages - 1);
    tbvp_piece piece = {.n = curve->n,
                        .stages = curve->stages,
                        .first = first,
                        .chart = tbvp_curve_chart(curve, interval),
                        .x = curve->x + first,
                        .x_low = curve->x_low + first,
                        .y = curve->y + first * curve->n,
                        .bubble = curve->bubble + interval * curve->n};
    piece.h = tbvp_piece_change(&piece, piece.chart.axis, 0, piece.stages - 1);
    return piece;
}

/* A slot at a stage, less its value at the first. */
static inline double tbvp_piece_offset(const tbvp_piece *piece, int slot, int stage) {
    if (slot + 1 == piece->chart.axis)
        return tbvp_piece_change(piece, 0, 0, stage);
    return tbvp_map_offset(piece->chart.map[slot], piece->y[slot],
                           piece->y[(size_t)stage * piece->n + slot]);
}

static inline void tbvp_piece_offsets(const tbvp_piece *piece, int slot, double *offsets) {
    for (int j = 0; j < piece->stages; j++)
        offsets[j] = tbvp_piece_offset(piece, slot, j);
}

/* h times a slot's slope at a stage, from f at all the curve's points. */
static inline double tbvp_piece_slope(const tbvp_piece *piece, const double *f, int stage,
                                      int slot) {
    const size_t n = piece->n;
    return piece->h * tbvp_chart_slope(piece->chart, piece->y + stage * n,
                                       f + (piece->first + stage) * n, slot);
}

/* A slot's polynomial, less its value at the first stage. */
double tbvp_piece_interpolate(const tbvp_piece *piece, const tbvp_basis *basis, int slot);

/* The point at a fraction of the axis, whose basis is given; the ends are exact. */
void tbvp_piece_point(const tbvp_piece *piece, double fraction, const tbvp_basis *basis, double *x,
                      double *x_low, double *y);

/* Taylor coefficients [order + 1] in the fraction, of a coordinate less its value at the first
 * stage; of y itself if it is mapped. */
void tbvp_piece_series(const tbvp_piece *piece, const tbvp_lobatto *lobatto, int coordinate,
                       double fraction, int order, double *series);

/* The fraction at which a monotone coordinate has moved by `change`. */
double tbvp_piece_find(const tbvp_piece *piece, const tbvp_lobatto *lobatto, int coordinate,
                       double change);

/* Puts the inner stages at their abscissae on the axis between the two nodes. */
void tbvp_piece_align(const tbvp_piece *piece, const tbvp_lobatto *lobatto);

#endif
