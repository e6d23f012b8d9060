/* Differences for a large sparse Jacobian. Components that share no equation get one colour and
 * move together (Curtis, Powell and Reid, 1974). The pattern is learnt at a single point, so it is
 * never trusted: at every point, one more move of all the components must do what it predicts. */
#ifndef TBVP_COLOURING_H
#define TBVP_COLOURING_H

#include "equations/lost_steps.h"

typedef struct {
    bool *seen;          /* [n][n]: entries that have been other than zero */
    int *start, *column; /* the same by rows */
    int *colour;         /* [n] */
    int colours;         /* 0 until a point has been probed */
    double *weight;      /* [n]: of each component's step, in the move that checks */
    int *taken;          /* scratch, like the rest */
    double *x, *x_low, *y, *f;
} tbvp_colouring;

/* Whether colours may pay, as far as is known. */
bool tbvp_colouring_may_serve(const tbvp_colouring *colouring, const tbvp_equations *equations);

/* Fills by_y. Unless it sets `done`, the caller must difference in full. */
tbvp_status tbvp_colouring_difference(tbvp_colouring *colouring, tbvp_equations *equations,
                                      const tbvp_quotients *quotients, bool *done);

#endif
