/* Levenberg and Marquardt's method. Where Newton's step runs off along a direction that the
 * equations hardly fix, this one first mends what they do fix, and so it ends near its start. It
 * needs no regular Jacobian, at the start or at the solution. */
#ifndef TBVP_DESCENT_H
#define TBVP_DESCENT_H

#include "newton/step.h"
#include "search/least_squares.h"

typedef struct {
    tbvp_least_squares squares;
    tbvp_origin origin;
    double *step;
    double shift;  /* the weight of a step's size beside the misfit */
    double misfit; /* of the iterate */
} tbvp_descent;

/* Takes the sizes of the unknowns from an iterate, for all the descents that follow. */
tbvp_status tbvp_descent_begin(tbvp_descent *descent, tbvp_iterate *iterate);

/* Lowers the misfit of the iterate, which must be in the identity chart, until the defects are
 * within `enough` of their terms. TBVP_DIVERGED means that it stopped falling before that. Either
 * way the iterate is left evaluated. */
tbvp_status tbvp_descend(tbvp_descent *descent, double enough);

#endif
