/* The conditions as rows of Newton's system: in its scaled unknowns, and equilibrated. */
#ifndef TBVP_CONDITION_ROWS_H
#define TBVP_CONDITION_ROWS_H

#include "linalg/block_bidiagonal.h"
#include "newton/scaling.h"

typedef struct {
    tbvp_range *ranges; /* [regions] */
    double *stretch;    /* [columns] */
    double *matrix;     /* [rows][columns] */
    double *factor;     /* [rows], which equilibrates them */
    double *right;      /* [rows] */
} tbvp_condition_rows;

/* Starts the block solver's factorization, for the iterate as last linearised and scaled. */
tbvp_status tbvp_condition_rows_begin(tbvp_condition_rows *rows, const tbvp_scaling *scaling,
                                      tbvp_blocks *blocks);

/* The right-hand side for the iterate's last evaluation, in rows->right. */
const double *tbvp_condition_rows_right(tbvp_condition_rows *rows, const tbvp_iterate *iterate);

/* No equation speaks of the points inside a joint, so a step leaves them alone. */
void tbvp_condition_rows_clear_joints(const tbvp_condition_rows *rows, const tbvp_iterate *iterate,
                                      double *step);

#endif
