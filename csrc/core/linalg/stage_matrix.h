/* The linearised collocation equations of a group of intervals, one in each lane. For a component
 * with stage values U and scaled slopes G, which are linear in all the components' U,
 *     sum_k equation[j][k] U_k - (G_j - echo[j] G_0) = right_j,    0 < j < s.
 *
 * A component whose slope is a mild function of later components alone, as in y0' = y1, is
 * `explicit`: its stages are an integral of theirs, and only its last equation enters the matrix.
 */
#ifndef TBVP_STAGE_MATRIX_H
#define TBVP_STAGE_MATRIX_H

#include "base/unrolling.h"
#include "linalg/lane_lu.h"

typedef struct {
    int stages;
    double equation[TBVP_MAX_STAGES][TBVP_MAX_STAGES], echo[TBVP_MAX_STAGES];
    /* U_j - U_0 = sum_k integral[j][k] G_k; from k = 1 on, that inverts `equation`. */
    double integral[TBVP_MAX_STAGES][TBVP_MAX_STAGES];
    bool reverses; /* that inverse has a negative determinant */
} tbvp_tableau;

/* Fills in what follows `echo`. */
void tbvp_tableau_complete(tbvp_tableau *tableau);

/* The derivatives of G by rows, without the zeros. Columns from n on are `extras`: unknowns that
 * have one value for the whole interval, such as parameters. */
typedef struct {
    int *start;   /* [n + 1] */
    int *column;  /* [entries], rising within a row */
    lanes *value; /* [entries][stages] */
} tbvp_slopes;

/* The matrix's columns: inner stages of the implicit components, left node, right node, extras. */
typedef struct {
    const tbvp_tableau *tableau;
    int extras, explicit_count;
    tbvp_slopes slopes;
    int *order;    /* [n]: the explicit components, each after those that it needs, then the rest */
    int *row;      /* [n]: a component's first row */
    int *inner;    /* [n]: its first inner column, or -1 if it is explicit */
    lanes *factor; /* [rows], which equilibrates them */
    tbvp_lane_lu lu;
} tbvp_group;

/* Room for assembling. */
typedef struct {
    lanes *response; /* [n + extras][stages][stages] */
    bool *live;      /* [n + extras] */
    int *via;        /* [n + extras] */
} tbvp_assembly;

/* From the group's slopes: sets its layout, and its matrix, which follows them in memory. */
tbvp_status tbvp_group_assemble(tbvp_group *group, int n, const tbvp_host *host,
                                const tbvp_assembly *assembly);

/* to[s] += slope[s] * stages[s] */
TBVP_SPECIALISED void tbvp_add_products(int s, const lanes *slope, const lanes *stages, lanes *to) {
    for (int j = 0; j < s; j++)
        to[j] = lanes_add(to[j], lanes_mul(slope[j], stages[j]));
}

/* stages[j] = sum_k integral[j][k] slope[k], for 0 < j < s. */
TBVP_SPECIALISED void tbvp_integrate(const tbvp_tableau *tableau, int s, const lanes *slope,
                                     lanes *restrict stages) {
    for (int j = 1; j < s; j++) {
        lanes sum = lanes_times(slope[0], tableau->integral[j][0]);
        for (int k = 1; k < s; k++)
            sum = lanes_add(sum, lanes_times(slope[k], tableau->integral[j][k]));
        stages[j] = sum;
    }
}

#endif
