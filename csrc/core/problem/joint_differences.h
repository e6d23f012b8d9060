/* Differences of the conditions by the values at all joints at once. Where each condition involves
 * one joint at most, as interface conditions do, that takes a few calls rather than 2n a joint. */
#ifndef TBVP_JOINT_DIFFERENCES_H
#define TBVP_JOINT_DIFFERENCES_H

#include "problem/condition_state.h"

/* Whether a column of the conditions' Jacobian belongs to a side of a joint. */
static inline bool tbvp_is_joint_column(const tbvp_conditions *conditions, int column) {
    const int n = conditions->equations->problem->n;
    return column >= n && column < 2 * (conditions->columns - conditions->rows) - n;
}

/* Sets those columns of jacobian[rows][columns], and raises seen[rows] to each row's largest
 * change. Unless `done`, the conditions are not of that kind, and neither has been touched. */
tbvp_status tbvp_difference_joints(tbvp_conditions *conditions, const double *least_size,
                                   double *seen, double *jacobian, bool *done);

#endif
