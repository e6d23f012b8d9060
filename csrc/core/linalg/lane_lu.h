/* The elimination of dense_lu.h for four matrices at once, one in each lane. It skips the entries
 * that are zero in all four, and leaves to LAPACK a rest that is both large and full. */
#ifndef TBVP_LANE_LU_H
#define TBVP_LANE_LU_H

#include "base/lanes.h"

/* Where the next factors go. They lie end to end, so only the memory that they need is touched. */
typedef struct {
    lanes *values;
    int *indices;
} tbvp_cursor;

typedef struct {
    int rows, columns, pivots;
    int used;          /* lanes; the others repeat the last of them */
    int steps;         /* pivots taken in lanes; LAPACK has the rest */
    tbvp_cursor first; /* of the steps */
    tbvp_cursor rest;  /* after them: the rows that they left, and LAPACK's factors */
} tbvp_lane_lu;

/* The most values, and the most indices, that the factors of such a matrix take. */
size_t tbvp_lane_lu_room(int rows, int columns, int pivots);

/* `lu` comes with its sizes. The matrix is column-major, and is left zero on success. The left-over
 * equations go to rest[columns - pivots][rows - pivots]. */
tbvp_status tbvp_lane_lu_factor(tbvp_lane_lu *lu, const tbvp_host *host, lanes *matrix,
                                tbvp_cursor *cursor, lanes *rest);

/* Takes right[rows], which it spoils, to partial[pivots] and rest[rows - pivots]. `right` has room
 * for as many entries again. */
void tbvp_lane_lu_reduce(const tbvp_lane_lu *lu, lanes *right, lanes *partial, lanes *rest);

/* Completes unknowns[columns], which hold `partial` and then the known ones. They have room for as
 * many entries again. */
void tbvp_lane_lu_substitute(const tbvp_lane_lu *lu, lanes *unknowns);

/* As tbvp_dense_sign, in a lane that is used. */
int tbvp_lane_lu_sign(const tbvp_lane_lu *lu, int lane);

#endif
