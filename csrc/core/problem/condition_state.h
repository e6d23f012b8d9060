/* What is held of the conditions of conditions.h, and the call of the user's. */
#ifndef TBVP_CONDITION_STATE_H
#define TBVP_CONDITION_STATE_H

#include "equations/equations.h"

/* The user's conditions linearised at one z. */
typedef struct {
    double *z;        /* [columns] */
    double *residual; /* [rows] */
    double *jacobian; /* [rows][columns] */
} tbvp_tangent_plane;

typedef struct {
    tbvp_equations *equations;
    int rows, columns;
    double *z, *residual; /* the user's, at the last evaluation */
    tbvp_tangent_plane latest, origin;
    enum { TBVP_UNKNOWN, TBVP_DIFFERENCED, TBVP_LINEAR } known; /* of the latest Jacobian */
    /* The last evaluation, [columns] of z and [rows] of residual, which is often asked for again.
     */
    double *memory;
    bool remembers;
    double share;
    double *scratch;
} tbvp_conditions;

/* The component that a column stands for, or n plus its parameter. */
static inline int tbvp_conditions_unknown(const tbvp_conditions *conditions, int column) {
    const int n = conditions->equations->problem->n;
    const int values = 2 * (conditions->columns - conditions->rows);
    return column < values ? column % n : n + column - values;
}

/* The user's residual[rows] at `z`, finite or not. */
static inline tbvp_status tbvp_conditions_call(const tbvp_conditions *conditions,
                                               double *residual) {
    const tbvp_problem *problem = conditions->equations->problem;
    const int ends = conditions->columns - conditions->rows;
    const double *ya = conditions->z, *yb = ya + ends, *p = yb + ends;
    conditions->equations->work->bc_calls++;
    return problem->bc(problem->context, ya, yb, p, residual) ? TBVP_ABORTED : TBVP_OK;
}

#endif
