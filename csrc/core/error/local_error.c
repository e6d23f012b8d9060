#include "error/local_error.h"

#include "base/common.h"
#include "equations/regions.h"
#include "error/stiffness.h"

/* Coefficients this small beside the values are rounding, which no mesh removes. */
#define NOISE (2 * DBL_EPSILON)
/* An error of this share of the curve's size leaves hardly a digit. */
#define UNRESOLVED 0.05

/* A spike stands this far above the points two away, and is at least this stiff. */
#define SPIKE_RATIO 5
#define SPIKE_STIFFNESS 0.02
/* Enough for the mesh to refine as far as it will in one pass. */
#define SPIKE_EXCESS 1e4

static tbvp_status reserve_scratch(tbvp_local_errors *errors, const tbvp_iterate *iterate) {
    TBVP_RESERVE(iterate->pool, errors->scratch, tbvp_stiffness_scratch(iterate));
    return tbvp_pool_status(iterate->pool);
}

static double interval_stiffness(const tbvp_local_errors *errors, const tbvp_iterate *iterate,
                                 const tbvp_piece *piece) {
    const int s = piece->stages;
    const double middle = tbvp_stiffness(iterate, piece, s / 2, errors->scratch);
    return s % 2 ? middle
                 : (middle + tbvp_stiffness(iterate, piece, s / 2 - 1, errors->scratch)) / 2;
}

static double combine(int stages, const double *weights, const double *offsets) {
    double sum = 0;
    for (int j = 1; j < stages; j++)
        sum += weights[j] * offsets[j];
    return sum;
}

/* At an open end or in a joint, the curve does not collocate at both its nodes. */
static bool is_open(const tbvp_iterate *iterate, size_t interval) {
    return tbvp_iterate_tableau(iterate, interval) != &iterate->lobatto ||
           tbvp_in_joint(iterate->equations.problem, &iterate->curve, interval);
}

/* Returns the bubble even where it is not kept. */
static double set_bubble(const tbvp_iterate *iterate, const tbvp_piece *piece, int slot, bool open,
                         bool stiff, double *offsets) {
    tbvp_piece_offsets(piece, slot, offsets);
    const double bubble = open ? 0
                               : tbvp_piece_slope(piece, iterate->f, 0, slot) -
                                     combine(piece->stages, iterate->lobatto.first_slope, offsets);
    piece->bubble[slot] = stiff || !isfinite(bubble) ? 0 : bubble;
    return bubble;
}

tbvp_status tbvp_local_errors_set_bubbles(tbvp_local_errors *errors, tbvp_iterate *iterate) {
    TBVP_TRY(reserve_scratch(errors, iterate));
    for (size_t i = 0; i < iterate->curve.intervals; i++) {
        const tbvp_piece piece = tbvp_curve_piece(&iterate->curve, i);
        const bool stiff = tbvp_is_stiff(interval_stiffness(errors, iterate, &piece), piece.stages);
        const bool open = is_open(iterate, i);
        double offsets[TBVP_MAX_STAGES];
        for (int slot = 0; slot < piece.n; slot++)
            set_bubble(iterate, &piece, slot, open, stiff, offsets);
    }
    return TBVP_OK;
}

/* The next coefficient after top[4], the highest first. Taking them in pairs keeps a chance zero,
 * as at a point of symmetry, from hiding the error. */
static double extrapolate(const double *top, int degree, double *decay) {
    const double upper = top[0] + top[1], lower = top[2] + top[3];
    if (degree <= 2) {
        *decay = top[0] < top[1] ? top[0] / top[1] : top[0] > 0;
        return top[0];
    }
    *decay = upper < lower ? sqrt(upper / lower) : 1;
    return larger(top[0], top[1] * *decay) * *decay;
}

static double slot_error(const tbvp_iterate *iterate, const tbvp_piece *piece, int slot, bool open,
                         double stiffness, double *decay) {
    const int s = piece->stages;
    const bool stiff = tbvp_is_stiff(stiffness, s) || open;
    double offsets[TBVP_MAX_STAGES], top[1 + TBVP_TOP_MODES];
    const double bubble = fabs(set_bubble(iterate, piece, slot, open, stiff, offsets));
    top[0] = bubble / (4 * s - 2);
    for (int k = 0; k < TBVP_TOP_MODES; k++)
        top[1 + k] = fabs(combine(s, iterate->lobatto.mode[k], offsets));
    double error = extrapolate(top + stiff, s - stiff, decay);
    /* A straight line has no coefficient to go by; a curve as long as the interval is a guess. */
    if (s - stiff == 1) {
        *decay = fabs(tbvp_piece_width(piece)) / tbvp_curve_length(&iterate->curve);
        error *= *decay;
    }
    /* The scheme does not damp a fast mode, and the bubble is its amplitude times the stiffness. */
    if (stiff && bubble > 0)
        error = larger(bubble / stiffness, error);
    return error - NOISE * tbvp_piece_magnitude(piece, slot, offsets[s - 1]);
}

tbvp_status tbvp_local_errors_update(tbvp_local_errors *errors, tbvp_iterate *iterate,
                                     tbvp_tolerance *tolerance) {
    const tbvp_curve *curve = &iterate->curve;
    TBVP_RESERVE(iterate->pool, errors->interval, curve->intervals);
    TBVP_TRY(reserve_scratch(errors, iterate));
    TBVP_TRY(tbvp_tolerance_update(tolerance, iterate));
    errors->worst = errors->outstanding = errors->unresolved_stiffness = 0;
    for (size_t i = 0; i < curve->intervals; i++) {
        const tbvp_piece piece = tbvp_curve_piece(curve, i);
        tbvp_local_error local = {.stiffness = interval_stiffness(errors, iterate, &piece)};
        const bool open = is_open(iterate, i);
        double outstanding = 0;
        for (int slot = 0; slot < piece.n; slot++) {
            double decay;
            const double error = slot_error(iterate, &piece, slot, open, local.stiffness, &decay);
            const double ratio =
                error / tbvp_tolerance_slot(tolerance, &piece, i, iterate->f, slot);
            const double excess = smaller(ratio, 1 / TBVP_TINY);
            if (excess > local.excess) {
                local.excess = excess;
                local.decay = decay;
            }
            if (excess > 1) {
                const double allowed = tolerance->allowed[i * piece.n + slot];
                const double size = iterate->typical[slot] + fabs(piece.y[slot]) +
                                    fabs(piece.y[(piece.stages - 1) * piece.n + slot]);
                outstanding = larger(excess * allowed / size, outstanding);
            }
        }
        errors->interval[i] = local;
        errors->worst = larger(local.excess, errors->worst);
        errors->outstanding = larger(outstanding, errors->outstanding);
        if (outstanding > UNRESOLVED)
            errors->unresolved_stiffness = larger(local.stiffness, errors->unresolved_stiffness);
    }
    return TBVP_OK;
}

/* The same measure at any point of the curve, for the length of the piece given. */
static double stiffness_at(const tbvp_local_errors *errors, const tbvp_iterate *iterate,
                           const tbvp_piece *piece, size_t point) {
    tbvp_piece moved = *piece;
    moved.first = point;
    return tbvp_stiffness(iterate, &moved, 0, errors->scratch);
}

static bool is_spike(const tbvp_local_errors *errors, const tbvp_iterate *iterate,
                     const tbvp_piece *piece, size_t point) {
    const size_t last = tbvp_curve_points(&iterate->curve) - 1, each = (size_t)piece->n * piece->n;
    const size_t left = point >= 2 ? point - 2 : point + 2,
                 right = point + 2 <= last ? point + 2 : left;
    const double *by_y = iterate->jacobian.by_y;
    /* A singular end is one spike that the scheme knows. */
    if ((iterate->equations.open[0] && point < (size_t)piece->stages) ||
        (iterate->equations.open[1] && last - point < (size_t)piece->stages))
        return false;
    bool suspect = false;
    for (size_t e = 0; e < each; e++)
        suspect |= fabs(by_y[point * each + e]) >
                   SPIKE_RATIO * larger(fabs(by_y[left * each + e]), fabs(by_y[right * each + e]));
    if (!suspect)
        return false;
    const double around = larger(stiffness_at(errors, iterate, piece, left),
                                 stiffness_at(errors, iterate, piece, right));
    return stiffness_at(errors, iterate, piece, point) >
           larger(SPIKE_RATIO * around, SPIKE_STIFFNESS);
}

bool tbvp_local_errors_find_spikes(tbvp_local_errors *errors, const tbvp_iterate *iterate) {
    bool found = false;
    for (size_t i = 0; i < iterate->curve.intervals; i++) {
        const tbvp_piece piece = tbvp_curve_piece(&iterate->curve, i);
        if (!tbvp_piece_is_identity(&piece))
            continue;
        for (int j = 0; j < piece.stages; j++) {
            if (is_spike(errors, iterate, &piece, piece.first + j)) {
                errors->interval[i].excess = larger(errors->interval[i].excess, SPIKE_EXCESS);
                errors->interval[i].decay = 1;
                found = true;
            }
        }
    }
    return found;
}
