/* The current approximation, with what has been evaluated at it. */
#ifndef TBVP_ITERATE_H
#define TBVP_ITERATE_H

#include "curve/curve.h"
#include "equations/jacobian.h"
#include "problem/conditions.h"

/* A curve with its parameters. */
typedef struct {
    tbvp_curve curve;
    double *p;
} tbvp_state;

typedef struct {
    tbvp_pool *pool;
    const tbvp_settings *settings;
    int n, np;
    tbvp_equations equations;
    tbvp_conditions conditions;
    tbvp_curve curve;
    double *p;
    tbvp_lobatto lobatto; /* the curve's, as of the last evaluation */
    tbvp_lobatto open[2]; /* in its place at an open end */
    double *f;            /* [points][n] */
    tbvp_jacobian jacobian;
    /* [n + np]: each unknown's mean size, which makes the solver free of units. A component that
     * is zero throughout is `blank`, and keeps the size it was given. */
    double *typical;
    bool *blank;
    double *peak;       /* [n]: the largest of them since the last reset */
    bool fresh;         /* it has not been linearised since that reset */
    bool linear;        /* the problem is known to be; that reset forgets it */
    double *least_size; /* [n + np], for differences */
} tbvp_iterate;

/* `iterate` comes with its pool and settings set, and must not move afterwards. */
tbvp_status tbvp_iterate_init(tbvp_iterate *iterate, tbvp_equations equations, const double *p);

/* Forgets the sizes learnt from earlier iterates, for a fresh start at the present p. */
void tbvp_iterate_reset_sizes(tbvp_iterate *iterate);

static inline tbvp_points tbvp_iterate_points(const tbvp_iterate *iterate) {
    const tbvp_curve *curve = &iterate->curve;
    return (tbvp_points){tbvp_curve_points(curve), curve->x, curve->x_low, curve->y};
}

static inline bool tbvp_iterate_is_open(const tbvp_iterate *iterate, size_t interval, int side) {
    return iterate->equations.open[side] && interval == (side ? iterate->curve.intervals - 1 : 0);
}

/* The scheme of one interval. */
static inline const tbvp_lobatto *tbvp_iterate_tableau(const tbvp_iterate *iterate,
                                                       size_t interval) {
    return tbvp_iterate_is_open(iterate, interval, 0)   ? iterate->open
           : tbvp_iterate_is_open(iterate, interval, 1) ? iterate->open + 1
                                                        : &iterate->lobatto;
}

/* The size below which the user's tolerance on a component is absolute. */
static inline double tbvp_iterate_unit(const tbvp_iterate *iterate, int k) {
    return iterate->settings->atol[k] / iterate->settings->tol;
}

/* The size to assume for a component that shows none. */
double tbvp_iterate_blank_size(const tbvp_iterate *iterate, int k);

/* f and the conditions. */
tbvp_status tbvp_iterate_evaluate(tbvp_iterate *iterate);

/* The sizes and all derivatives; also what tbvp_iterate_evaluate gives, unless `evaluated`. */
tbvp_status tbvp_iterate_linearize(tbvp_iterate *iterate, bool evaluated);

/* h times a slot's slope at each stage of an evaluated interval; at an open end, the value that the
 * other stages lead to. */
static inline void tbvp_iterate_slopes(const tbvp_iterate *iterate, size_t interval, int slot,
                                       double *slopes) {
    const tbvp_piece piece = tbvp_curve_piece(&iterate->curve, interval);
    assert(piece.stages >= 2 && piece.stages <= TBVP_MAX_STAGES);
    tbvp_piece_slopes(&piece, iterate->f, slot, (size_t)piece.stages, slopes);
    if (tbvp_iterate_tableau(iterate, interval) == &iterate->lobatto)
        return;
    const int end = tbvp_iterate_is_open(iterate, interval, 0) ? 0 : piece.stages - 1;
    slopes[end] = 0;
    for (int j = 0; j < piece.stages; j++)
        if (j != end)
            slopes[end] -=
                slopes[j] * iterate->lobatto.barycentric[j] / iterate->lobatto.barycentric[end];
}

/* The Jacobian [n][1 + n + np] at one point, by x (zero if it was not needed), y and p. */
void tbvp_iterate_derivatives(const tbvp_iterate *iterate, size_t point, double *jacobian);

tbvp_status tbvp_iterate_store(const tbvp_iterate *iterate, tbvp_state *state);
tbvp_status tbvp_iterate_load(tbvp_iterate *iterate, const tbvp_state *state);

/* In sizes.c: */

/* size[n + np], for a linearised iterate: the largest magnitude of a component, or for one that is
 * zero, and for a parameter, the change in it that the equations would feel. Unless taken
 * `literally`, a component within its atol counts as zero. */
void tbvp_natural_sizes(const tbvp_iterate *iterate, bool literally, double *size);

/* A parameter that is too small for the equations or conditions of a linearised iterate to feel is
 * a rounded zero, and gets a size that they do feel. Returns whether there is any. */
bool tbvp_enlarge_unfelt_parameters(tbvp_iterate *iterate);

#endif
