/* The elimination of dense_lu.h for four matrices at once, one in each lane. It skips zeros that
 * all four have, and leaves to LAPACK a rest that is both large and full. */
#ifndef TBVP_LANE_LU_H
#define TBVP_LANE_LU_H

#include "base/lanes.h"

typedef struct {
    int other[TBVP_LANES]; /* the row that each lane brought up; the same in all if `shared` */
    int shared;
    int end; /* of the rows that have multipliers */
} tbvp_pivot;

typedef struct {
    int rows, columns, pivots;
    int used;          /* lanes; the others repeat the last of them */
    lanes *matrix;     /* column-major, and then the factors */
    tbvp_pivot *pivot; /* [rows] */
    int steps;         /* pivots taken in lanes; LAPACK has the rest */
} tbvp_lane_lu;

/* `lu` comes with all but its steps. The left-over equations go to
 * rest[columns - pivots][rows - pivots], which has room for as much again, or for a column. */
tbvp_status tbvp_lane_lu_factor(tbvp_lane_lu *lu, const tbvp_host *host, lanes *rest);

/* Turns right[rows] into partial results [pivots] and the right-hand sides of the left-over
 * equations. It has room for as much again. */
void tbvp_lane_lu_reduce(const tbvp_lane_lu *lu, lanes *right);

/* Completes unknowns[columns], which hold those partial results and then the known ones. They have
 * room for as much again. */
void tbvp_lane_lu_substitute(const tbvp_lane_lu *lu, lanes *unknowns);

/* As tbvp_dense_sign, in a lane that is used. */
int tbvp_lane_lu_sign(const tbvp_lane_lu *lu, int lane);

#endif
