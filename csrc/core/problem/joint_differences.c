#include "problem/joint_differences.h"

#include "base/common.h"
#include "equations/jacobian.h"

/* With fewer joints, finding each condition's own costs more calls than it saves. */
#define FEWEST_JOINTS 4

typedef struct {
    tbvp_conditions *conditions;
    const double *least_size;
    size_t n, joints, rows;
    double *base;    /* [columns]: z as it was */
    double *changes; /* [2n][rows] */
    size_t *joint;   /* [rows]: counts from 1, and is 0 for none */
} grouping;

/* A joint's 2n values are the last of the region before it, then the first of the next. */
static size_t column_of(const grouping *g, size_t joint, size_t value) {
    return value < g->n ? (g->joints + joint) * g->n + value : (joint - 1) * g->n + value;
}

static double displaced(const grouping *g, size_t column) {
    const double size = larger(fabs(g->base[column]), g->least_size[column % g->n]);
    return g->base[column] + tbvp_irregular(column) * TBVP_DIFFERENCE_STEP * size;
}

/* Displaces the values from `first` to `end` of the joints whose numbers have these bits. */
static tbvp_status measure(const grouping *g, size_t mask, size_t bits, size_t first, size_t end,
                           double *change) {
    tbvp_conditions *conditions = g->conditions;
    for (size_t joint = 1; joint <= g->joints; joint++)
        for (size_t value = first; value < end && (joint & mask) == bits; value++)
            conditions->z[column_of(g, joint, value)] = displaced(g, column_of(g, joint, value));
    const tbvp_status status = tbvp_conditions_call(conditions, change);
    copy_doubles(conditions->z, g->base, conditions->columns);
    for (size_t r = 0; r < g->rows; r++)
        change[r] -= conditions->residual[r];
    return status;
}

/* Reads each condition's joint off bit by bit: it answers to the joints that have a bit or to those
 * that lack it, and never to both. */
static tbvp_status find_joints(const grouping *g, bool *found) {
    double *with = g->changes, *without = with + g->rows;
    memset(g->joint, 0, g->rows * sizeof *g->joint);
    *found = true;
    for (size_t bit = 1; bit <= g->joints && *found; bit *= 2) {
        TBVP_TRY(measure(g, bit, bit, 0, 2 * g->n, with));
        TBVP_TRY(measure(g, bit, 0, 0, 2 * g->n, without));
        for (size_t r = 0; r < g->rows; r++) {
            g->joint[r] |= with[r] != 0 ? bit : 0;
            *found &= (with[r] == 0 || without[r] == 0) && g->joint[r] <= g->joints;
        }
    }
    return TBVP_OK;
}

static tbvp_status difference(const grouping *g, double *seen, double *jacobian, bool *done) {
    const size_t values = 2 * g->n, columns = g->conditions->columns;
    TBVP_TRY(find_joints(g, done));
    for (size_t value = 0; value < values && *done; value++)
        TBVP_TRY(measure(g, 0, 0, value, value + 1, g->changes + value * g->rows));
    *done = *done && first_not_finite(g->changes, values * g->rows) == values * g->rows;
    for (size_t r = 0; r < g->rows && *done; r++) {
        memset(jacobian + r * columns + g->n, 0, values * g->joints * sizeof *jacobian);
        for (size_t value = 0; value < values && g->joint[r] > 0; value++) {
            const size_t column = column_of(g, g->joint[r], value);
            const double change = g->changes[value * g->rows + r];
            jacobian[r * columns + column] = change / (displaced(g, column) - g->base[column]);
            seen[r] = larger(fabs(change), seen[r]);
        }
    }
    return TBVP_OK;
}

tbvp_status tbvp_difference_joints(tbvp_conditions *conditions, const double *least_size,
                                   double *seen, double *jacobian, bool *done) {
    const tbvp_problem *problem = conditions->equations->problem;
    tbvp_pool *pool = conditions->equations->pool;
    grouping g = {.conditions = conditions,
                  .least_size = least_size,
                  .n = problem->n,
                  .joints = problem->joints,
                  .rows = conditions->rows};
    *done = false;
    if (g.joints < FEWEST_JOINTS)
        return TBVP_OK;
    TBVP_RESERVE(pool, g.base, conditions->columns + 2 * g.n * g.rows);
    TBVP_RESERVE(pool, g.joint, g.rows);
    TBVP_TRY(tbvp_pool_status(pool));
    g.changes = g.base + conditions->columns;
    copy_doubles(g.base, conditions->z, conditions->columns);
    const tbvp_status status = difference(&g, seen, jacobian, done);
    tbvp_pool_release(pool, g.base);
    tbvp_pool_release(pool, g.joint);
    return status;
}
