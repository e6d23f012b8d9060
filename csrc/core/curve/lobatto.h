/* The Lobatto IIIA scheme of s stages on [0, 1]; two stages make the trapezoid.
 *
 * The collocation polynomial is L + bubble * B. L interpolates the stage values Y, and B, of
 * degree s, vanishes at the stages and has slope 1 at 0. Matching the slope hG at the first stage
 * gives the bubble, and the other stages give the equations
 *     sum_k equation[j][k] Y_k = hG_j - echo[j] hG_0,    0 < j < s. */
#ifndef TBVP_LOBATTO_H
#define TBVP_LOBATTO_H

#include <assert.h>

#include "tbvp.h"

/* How many of L's highest Legendre coefficients the error estimate reads. */
#define TBVP_TOP_MODES 4

typedef struct {
    int stages;
    double c[TBVP_MAX_STAGES];           /* abscissae */
    double barycentric[TBVP_MAX_STAGES]; /* 1 / prod (c_j - c_k) */
    double echo[TBVP_MAX_STAGES];        /* B' at each stage */
    double first_slope[TBVP_MAX_STAGES]; /* L'(0) from Y */
    double equation[TBVP_MAX_STAGES][TBVP_MAX_STAGES];
    double mode[TBVP_TOP_MODES][TBVP_MAX_STAGES]; /* row k: degree s - 1 - k, or zeros */
} tbvp_lobatto;

/* The polynomials of the stages, and B, at one point. */
typedef struct {
    double stage[TBVP_MAX_STAGES];
    double bubble;
} tbvp_basis;

void tbvp_lobatto_init(tbvp_lobatto *lobatto, int stages);

/* Only what interpolation needs: `stages`, `c`, `barycentric` and `echo`. */
void tbvp_lobatto_init_points(tbvp_lobatto *lobatto, int stages);

/* The scheme for an interval whose left or right end is singular, and has G = 0. It collocates
 * L alone, at the other stages. */
void tbvp_lobatto_open(const tbvp_lobatto *closed, bool right, tbvp_lobatto *open);

static inline void tbvp_lobatto_basis(const tbvp_lobatto *lobatto, double fraction,
                                      tbvp_basis *basis) {
    assert(lobatto->stages >= 2 && lobatto->stages <= TBVP_MAX_STAGES);
    double before = 1, after = 1;
    for (int j = 0; j < lobatto->stages; j++) {
        basis->stage[j] = before * lobatto->barycentric[j];
        before *= fraction - lobatto->c[j];
    }
    for (int j = lobatto->stages - 1; j >= 0; j--) {
        basis->stage[j] *= after;
        after *= fraction - lobatto->c[j];
    }
    basis->bubble = before * lobatto->barycentric[0];
}

#endif
