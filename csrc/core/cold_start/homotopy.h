/* Families of easier problems that end at the user's.
 *
 * At a distance d from the user's problem, row i of fun is scaled by exp(-max(0, d - lag[i])),
 * and a ramp gives the boundary conditions the share exp(-d). */
#ifndef TBVP_HOMOTOPY_H
#define TBVP_HOMOTOPY_H

#include "problem/iterate.h"

typedef enum {
    TBVP_STIFF_ROWS, /* as if the small parameter of a singular perturbation were larger */
    TBVP_RAMP,       /* the same, and then from the guess's boundary data to the user's */
} tbvp_homotopy_kind;

typedef struct {
    tbvp_homotopy_kind kind;
    double start;      /* a distance at which the guess's mesh should resolve the problem */
    double *lag;       /* [n]; infinite for a row that is never scaled */
    double *row_scale; /* [n] */
    double *depth;     /* [n]: how far each row must be scaled down; negative if not at all */
    double *scratch;
    int *rank;
} tbvp_homotopy;

/* From the iterate linearised on the user's own problem. */
tbvp_status tbvp_homotopy_plan(tbvp_homotopy *homotopy, tbvp_homotopy_kind kind,
                               tbvp_iterate *iterate);

/* Zeros in a guess can hide a stiff row. Given the iterate solved at the start, this plans again if
 * it shows one. */
tbvp_status tbvp_homotopy_revise(tbvp_homotopy *homotopy, const tbvp_iterate *iterate,
                                 bool *revised);

/* Makes the iterate's problem the one at this distance. */
void tbvp_homotopy_set(tbvp_homotopy *homotopy, tbvp_iterate *iterate, double distance);

/* The same for a distance a little less, with f brought along without a call. */
void tbvp_homotopy_nudge(tbvp_homotopy *homotopy, tbvp_iterate *iterate, double distance);

#endif
