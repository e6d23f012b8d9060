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
    const double *centre; /* [2], or NULL where x is plain */
    double h;             /* the step along the axis, which is negative where the axis falls */
    double *x, *x_low, *y, *bubble;
} tbvp_piece;

static inline size_t tbvp_curve_points(const tbvp_curve *curve) {
    return curve->intervals * (size_t)(curve->stages - 1) + 1;
}

static inline tbvp_chart tbvp_curve_chart(const tbvp_curve *curve, size_t interval) {
    return (tbvp_chart){curve->axis[interval], curve->map + interval * curve->n};
}

/* NULL where x is plain. */
static inline const double *tbvp_curve_centre(const tbvp_curve *curve, size_t interval) {
    return curve->centre && !isnan(curve->centre[2 * interval]) ? curve->centre + 2 * interval
                                                                : NULL;
}

static inline bool tbvp_curve_is_charted(const tbvp_curve *curve, size_t interval) {
    return tbvp_curve_centre(curve, interval) ||
           !tbvp_chart_is_identity(curve->n, tbvp_curve_chart(curve, interval));
}

static inline bool tbvp_curve_is_logarithmic(const tbvp_curve *curve, size_t interval) {
    bool found = tbvp_curve_centre(curve, interval) != NULL;
    for (int k = 0; k < curve->n; k++)
        found |= curve->map[interval * curve->n + k] == TBVP_LOG;
    return found;
}

static inline double tbvp_distance_from(const double *centre, double x, double x_low) {
    return (x - centre[0]) + (x_low - centre[1]);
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

static inline bool tbvp_piece_is_identity(const tbvp_piece *piece) {
    return !piece->centre && tbvp_chart_is_identity(piece->n, piece->chart);
}

static inline tbvp_map tbvp_piece_map(const tbvp_piece *piece, int coordinate) {
    if (coordinate == 0)
        return piece->centre ? TBVP_LOG : TBVP_PLAIN;
    return piece->chart.map[coordinate - 1];
}

/* What a coordinate's map is applied to at a stage: for x its distance from the centre, or 0. */
static inline double tbvp_piece_value(const tbvp_piece *piece, int coordinate, int stage) {
    if (coordinate > 0)
        return piece->y[(size_t)stage * piece->n + coordinate - 1];
    return piece->centre ? tbvp_distance_from(piece->centre, piece->x[stage], piece->x_low[stage])
                         : 0;
}

/* The image of x + x_low, less that of the first stage. */
static inline double tbvp_piece_x_offset(const tbvp_piece *piece, double x, double x_low) {
    const double change = (x - piece->x[0]) + (x_low - piece->x_low[0]);
    if (!piece->centre)
        return change;
    const double first = tbvp_piece_value(piece, 0, 0);
    return change / first > -0.5 ? log1p(change / first)
                                 : log(tbvp_distance_from(piece->centre, x, x_low) / first);
}

/* A coordinate's image at a stage, less that at the first. */
static inline double tbvp_piece_image(const tbvp_piece *piece, int coordinate, int stage) {
    if (coordinate == 0)
        return tbvp_piece_x_offset(piece, piece->x[stage], piece->x_low[stage]);
    const double *y = piece->y + coordinate - 1;
    return tbvp_map_offset(piece->chart.map[coordinate - 1], y[0], y[(size_t)stage * piece->n]);
}

static inline tbvp_piece tbvp_curve_piece(const tbvp_curve *curve, size_t interval) {
    const size_t first = interval * (size_t)(curve->stages - 1);
    tbvp_piece piece = {.n = curve->n,
                        .stages = curve->stages,
                        .first = first,
                        .chart = tbvp_curve_chart(curve, interval),
                        .centre = tbvp_curve_centre(curve, interval),
                        .x = curve->x + first,
                        .x_low = curve->x_low + first,
                        .y = curve->y + first * curve->n,
                        .bubble = curve->bubble + interval * curve->n};
    piece.h = tbvp_piece_image(&piece, piece.chart.axis, piece.stages - 1);
    return piece;
}

/* A slot at a stage, less its value at the first. */
static inline double tbvp_piece_offset(const tbvp_piece *piece, int slot, int stage) {
    return tbvp_piece_image(piece, tbvp_slot_coordinate(piece->chart.axis, slot), stage);
}

static inline void tbvp_piece_offsets(const tbvp_piece *piece, int slot, double *offsets) {
    const double *y = piece->y + slot;
    if (tbvp_slot_is_plain(piece->chart, slot))
        for (int j = 0; j < piece->stages; j++)
            offsets[j] = y[(size_t)j * piece->n] - y[0];
    else
        for (int j = 0; j < piece->stages; j++)
            offsets[j] = tbvp_piece_offset(piece, slot, j);
}

/* What the rounding errors of a slot's offsets scale with. */
static inline double tbvp_piece_magnitude(const tbvp_piece *piece, int slot, double last_offset) {
    const int coordinate = tbvp_slot_coordinate(piece->chart.axis, slot);
    const tbvp_map map = tbvp_piece_map(piece, coordinate);
    /* The rounding of a logarithm's offsets is an error that shorter intervals do remove. */
    return tbvp_map_magnitude(map, tbvp_piece_value(piece, coordinate, 0)) +
           (map == TBVP_LOG ? 0 : fabs(last_offset));
}

/* h times a slot's slope at a stage, from f at all the curve's points. */
static inline double tbvp_piece_slope(const tbvp_piece *piece, const double *f, int stage,
                                      int slot) {
    const size_t n = piece->n;
    double slope =
        tbvp_chart_slope(piece->chart, piece->y + stage * n, f + (piece->first + stage) * n, slot);
    if (piece->centre && piece->chart.axis == 0)
        slope *= tbvp_piece_value(piece, 0, stage);
    else if (piece->centre && piece->chart.axis == slot + 1)
        slope /= tbvp_piece_value(piece, 0, stage);
    return piece->h * slope;
}

/* The same at the first `count` points of the piece and of f. */
static inline void tbvp_piece_slopes(const tbvp_piece *piece, const double *f, int slot,
                                     size_t count, double *restrict slopes) {
    if (piece->chart.axis == 0 && !piece->centre && piece->chart.map[slot] == TBVP_PLAIN)
        for (size_t j = 0; j < count; j++)
            slopes[j] = piece->h * f[(piece->first + j) * piece->n + slot];
    else
        for (size_t j = 0; j < count; j++)
            slopes[j] = tbvp_piece_slope(piece, f, (int)j, slot);
}

/* What turns a change of a coordinate's image into one of its scaled counterpart, for the local
 * sizes scale[1 + n]. */
static inline double tbvp_piece_factor(const tbvp_piece *piece, const double *scale,
                                       int coordinate) {
    return tbvp_map_factor(tbvp_piece_map(piece, coordinate), scale[coordinate]);
}

/* As tbvp_chart_stretch, at a stage. */
static inline double tbvp_piece_stretch(const tbvp_piece *piece, int stage, const double *scale,
                                        int coordinate) {
    return tbvp_map_stretch(tbvp_piece_map(piece, coordinate),
                            tbvp_piece_value(piece, coordinate, stage), scale[coordinate]);
}

/* As tbvp_chart_jacobian, at a stage, from f at all the curve's points. */
static inline void tbvp_piece_jacobian(const tbvp_piece *piece, int stage, int np, const double *f,
                                       const double *scale, double *jacobian) {
    const size_t n = piece->n;
    tbvp_chart_jacobian(piece->n, np, piece->chart, tbvp_piece_value(piece, 0, stage),
                        piece->y + stage * n, f + (piece->first + stage) * n, scale, jacobian);
}

/* The same chart and centre, with the axis running the same way. */
bool tbvp_pieces_alike(const tbvp_piece *a, const tbvp_piece *b);

/* dx / dfraction at one end, roughly under a swap. */
double tbvp_piece_end_speed(const tbvp_piece *piece, const tbvp_lobatto *lobatto, bool right);

/* A slot's polynomial, less its value at the first stage. */
double tbvp_piece_interpolate(const tbvp_piece *piece, const tbvp_basis *basis, int slot);

/* The point at a fraction of the axis, whose basis is given; the ends are exact. */
void tbvp_piece_point(const tbvp_piece *piece, double fraction, const tbvp_basis *basis, double *x,
                      double *x_low, double *y);

/* A coordinate's derivative by the fraction, at the point (x + x_low, y[n]) of the piece where the
 * basis has the derivative `slope`. */
double tbvp_piece_velocity(const tbvp_piece *piece, const tbvp_basis *slope, int coordinate,
                           double x, double x_low, const double *y);

/* Taylor coefficients [order + 1] in the fraction, of a coordinate less its value at the first
 * stage; of the value itself if it is mapped. */
void tbvp_piece_series(const tbvp_piece *piece, const tbvp_lobatto *lobatto, int coordinate,
                       double fraction, int order, double *series);

/* The fraction at which a monotone coordinate's image has moved by `offset`. */
double tbvp_piece_find(const tbvp_piece *piece, const tbvp_lobatto *lobatto, int coordinate,
                       double offset);

/* Moves x + x_low so that the logarithm of its distance from the centre grows by `offset`. */
void tbvp_shift_distance(const double *centre, double offset, double *x, double *x_low);

/* Sets x + x_low to the point whose image lies `offset` from that of the one it holds. */
static inline void tbvp_piece_shift_x(const tbvp_piece *piece, double offset, double *x,
                                      double *x_low) {
    if (piece->centre)
        tbvp_shift_distance(piece->centre, offset, x, x_low);
    else
        tbvp_advance(x, x_low, offset);
}

/* Puts the inner stages at their abscissae on the axis between the two nodes. */
void tbvp_piece_align(const tbvp_piece *piece, const tbvp_lobatto *lobatto);

#endif
