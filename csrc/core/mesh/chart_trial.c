#include "mesh/chart_trial.h"

#include "base/common.h"
#include "equations/regions.h"

/* A component is flipped only above this share of its usual size, well away from zero. It has a
 * logarithm only where this share of its tolerance is relative. */
#define LARGE_ENOUGH 0.1
/* What goes as a lower power of the distance is a logarithm of it already, or all but constant. */
#define LEAST_POWER 0.1
/* Up to this one it has a logarithm however small it is. A steeper fall is an exponential's. */
#define MOST_POWER 4.5
/* Stages that crowd into this share of another axis say nothing about the rest of it. */
#define CROWDED 0.05
/* The slopes at two nodes describe the interval if they give its rise this closely. */
#define SECANT_MISS 1e-2

bool tbvp_keeps_sign(const tbvp_piece *piece, const double *values, int k) {
    bool kept = true;
    for (int j = 0; j < piece->stages; j++) {
        const double value = values[(size_t)j * piece->n + k];
        kept &= isnormal(value) && (value > 0) == (values[k] > 0);
    }
    return kept;
}

static bool may_swap(const tbvp_trial *trial, int k) {
    const tbvp_iterate *iterate = trial->iterate;
    const tbvp_piece *piece = &trial->piece;
    const double *f = iterate->f + piece->first * piece->n;
    if (!tbvp_keeps_sign(piece, f, k) || (piece->h > 0) != (f[k] > 0) ||
        !tbvp_axis_allowed(iterate->equations.problem, &iterate->curve, trial->interval, k + 1))
        return false;
    /* Where a component is all but flat, as in a decaying tail, its values are too uncertain. */
    return iterate->curve.axis[trial->interval] == k + 1 ||
           fabs(f[k]) * tbvp_curve_length(&iterate->curve) > iterate->least_size[k];
}

bool tbvp_trial_begin(tbvp_trial *trial, int axis, const double *centre, uint8_t *map) {
    tbvp_piece *piece = &trial->piece;
    const int s = piece->stages;
    memset(map, 0, piece->n);
    piece->chart = (tbvp_chart){axis, map};
    piece->centre = centre;
    piece->h = tbvp_piece_image(piece, axis, s - 1);
    if ((centre && !isnormal(tbvp_piece_image(piece, 0, s - 1))) ||
        (axis > 0 && !may_swap(trial, axis - 1)))
        return false;
    double position[TBVP_MAX_STAGES] = {0};
    for (int j = 1; j < s; j++) {
        position[j] = tbvp_piece_image(piece, axis, j) / piece->h;
        if (!(position[j] > position[j - 1]))
            return false;
    }
    for (int j = 0; j < s; j++) {
        double product = 1;
        for (int k = 0; k < s; k++)
            product *= k == j ? 1 : position[j] - position[k];
        trial->weight[j] = 1 / product;
    }
    return position[s / 2] > CROWDED && position[(s - 1) / 2] < 1 - CROWDED;
}

/* However small a component is on an endless power law, some slope may be proportional to it. */
static bool always_matters(const tbvp_trial *trial, int k) {
    const size_t n = trial->piece.n, point = trial->piece.first + trial->piece.stages / 2;
    const tbvp_iterate *iterate = trial->iterate;
    bool matters = false;
    for (size_t row = point * n; row < (point + 1) * n && trial->endless; row++)
        matters |= fabs(iterate->jacobian.by_y[row * n + k] * iterate->curve.y[point * n + k]) >
                   LEAST_POWER * fabs(iterate->f[row]);
    return matters;
}

bool tbvp_trial_allows(const tbvp_trial *trial, int k, tbvp_map map) {
    const tbvp_piece *piece = &trial->piece;
    if (k + 1 == piece->chart.axis || !tbvp_keeps_sign(piece, piece->y, k))
        return false;
    const double first = fabs(piece->y[k]);
    if (map == TBVP_FLIP)
        return !piece->centre && first > LARGE_ENOUGH * trial->iterate->least_size[k];
    const double last = fabs(tbvp_piece_value(piece, k + 1, piece->stages - 1));
    if (piece->centre) {
        const double power =
            fabs(log(last / first) / tbvp_piece_image(piece, 0, piece->stages - 1));
        if (power < LEAST_POWER || (power <= MOST_POWER && always_matters(trial, k)))
            return power > LEAST_POWER;
    }
    /* On a path the component may yet sink into the noise of a rough tolerance. */
    return trial->tolerance->rtol *
               (trial->tolerance->rough > 0 ? smaller(first, last) : larger(first, last)) >
           LARGE_ENOUGH * trial->tolerance->allowed[trial->interval * piece->n + k];
}

static double allowed(const tbvp_trial *trial, int slot) {
    const tbvp_piece *piece = &trial->piece;
    const double error =
        tbvp_tolerance_slot(trial->tolerance, piece, trial->interval, trial->iterate->f, slot);
    if (!always_matters(trial, slot) || slot + 1 == piece->chart.axis ||
        piece->chart.map[slot] != TBVP_PLAIN)
        return error;
    return smaller(tbvp_tolerance_on_flank(piece, slot), error);
}

/* How much a slot's slope changes from node to node, or infinity if they do not describe it. Nodes
 * are far more accurate than the stages between them, and errors in the size of an exponential do
 * not touch its rate, so this can tell that a curve is straight before it is accurate. */
static double bend(const tbvp_trial *trial, int slot) {
    const tbvp_piece *piece = &trial->piece;
    const int last = piece->stages - 1;
    const double left = tbvp_piece_slope(piece, trial->iterate->f, 0, slot);
    const double right = tbvp_piece_slope(piece, trial->iterate->f, last, slot);
    const double rise = tbvp_piece_offset(piece, slot, last);
    return fabs((left + right) / 2 - rise) <= SECANT_MISS * fabs(rise) ? fabs(right - left)
                                                                       : INFINITY;
}

double tbvp_trial_roughness(const tbvp_trial *trial, int slot) {
    const tbvp_piece *piece = &trial->piece;
    double sum = 0;
    for (int j = 0; j < piece->stages; j++)
        sum += trial->weight[j] * tbvp_piece_slope(piece, trial->iterate->f, j, slot);
    double top = smaller(fabs(sum), INFINITY);
    /* Legendre coefficients decay, and a power's own is 4 times that of the next. */
    if (piece->centre || piece->chart.map[slot] == TBVP_LOG)
        top = smaller(ldexp(bend(trial, slot), 2 * (piece->stages - 2)), top);
    return smaller(top / allowed(trial, slot), INFINITY);
}

bool tbvp_trial_is_straight(const tbvp_trial *trial) {
    const tbvp_piece *piece = &trial->piece;
    bool straight = piece->centre || memchr(piece->chart.map, TBVP_LOG, piece->n);
    for (int slot = 0; slot < piece->n && straight; slot++)
        straight = bend(trial, slot) <= allowed(trial, slot);
    return straight;
}
