/* The collocation equations as a least-squares problem, in the identity chart.
 *
 * The misfit is the mean square over x of each equation's defect, beside the size of its terms,
 * plus the squares of the conditions. A step is measured by its mean square, beside each unknown's
 * size. Its entries are those of y[points][n] and then of p[np], in units of those sizes. */
#ifndef TBVP_LEAST_SQUARES_H
#define TBVP_LEAST_SQUARES_H

#include "linalg/skyline.h"
#include "problem/iterate.h"

typedef struct {
    tbvp_iterate *iterate;
    tbvp_skyline normal;
    double *size;   /* [n + np], which the caller sets */
    double *weight; /* [unknowns]: of each in the measure of a step */
    double *factor; /* [n], then one for each condition: what scales each residual */
    /* The scaled Jacobian, by rows: row r has the entries from start[r] to start[r + 1]. */
    size_t rows, *start, *column;
    double *entry;
    double *residual; /* [rows], scaled */
} tbvp_least_squares;

/* Takes the Jacobian and its normal equations from the iterate's last linearisation. A new mesh
 * needs `rescale`, which also lets the sizes grow with the iterate, and so changes the misfit. */
tbvp_status tbvp_least_squares_linearize(tbvp_least_squares *squares, bool rescale);

/* Sets the residual from the iterate's last evaluation, and returns the misfit. */
double tbvp_least_squares_misfit(tbvp_least_squares *squares);

/* The step that minimises the linearised misfit plus `shift` times the step's measure. False if
 * the shift is too small to outweigh rounding. */
bool tbvp_least_squares_step(tbvp_least_squares *squares, double shift, double *step);

/* Adds a step to the iterate. */
void tbvp_least_squares_move(const tbvp_least_squares *squares, const double *step);

#endif
