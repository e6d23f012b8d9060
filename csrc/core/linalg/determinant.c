#include "linalg/determinant.h"

/* Whether transposing a table of so many rows and columns is an odd permutation. */
static bool transposing_is_odd(int rows, int columns) {
    return rows % 4 >= 2 && columns % 4 >= 2;
}

/* The scheme counts rows and inner stages stage by stage, and a group component by component. An
 * explicit component's inner stages, moreover, leave the matrix and come back among the others. */
tbvp_status tbvp_condensation_sign(const tbvp_condensation *condensation, tbvp_pool *pool,
                                   size_t intervals, int *sign) {
    const int n = condensation->n, inner = condensation->stages - 2;
    for (const tbvp_group *group = condensation->groups; intervals > 0; group++) {
        bool negative = transposing_is_odd(inner + 1, n) != transposing_is_odd(inner, n);
        for (int q = 0; q < group->explicit_count; q++)
            negative ^= group->tableau->reverses != (inner * group->order[q] % 2 == 1);
        for (int lane = 0; lane < group->lu.used; lane++, intervals--)
            *sign *= (negative ? -1 : 1) * tbvp_lane_lu_sign(&group->lu, lane);
        TBVP_TRY(tbvp_poll(pool->host));
    }
    return TBVP_OK;
}

/* The left conditions were put before the right ones. Of a joining condition, the right half counts
 * as the condition itself, and the left half, with its -1, as a row after all the conditions. */
static bool conditions_reversed(const tbvp_blocks *blocks) {
    enum { LEFT = 1, RIGHT = 2, BOTH = LEFT | RIGHT };
    const int rows = blocks->n + blocks->np;
    bool negative = false;
    for (int r = 0; r < rows; r++) {
        negative ^= blocks->ends[r] == BOTH;
        for (int other = 0; other < rows; other++) {
            const bool right = blocks->ends[other] != LEFT;
            if (blocks->ends[r] == LEFT)
                negative ^= right && other < r;
            else if (blocks->ends[r] == BOTH)
                negative ^= right || other > r;
        }
    }
    return negative;
}

int tbvp_blocks_sign(const tbvp_blocks *blocks) {
    const size_t intervals = blocks->intervals, size = tbvp_dense_size(&blocks->step);
    const size_t width = blocks->width;
    /* The first node and its conditions pass each interval, and each constant's row holds a -1. */
    const size_t exchanges = intervals * (width * (width + blocks->carried) + width - blocks->n);
    int sign = (exchanges % 2 == 1) != conditions_reversed(blocks) ? -1 : 1;
    for (size_t i = 0; i <= intervals; i++)
        sign *=
            tbvp_dense_sign(i < intervals ? &blocks->step : &blocks->last,
                            blocks->matrices + i * size, blocks->orders + i * blocks->step.rows);
    return sign;
}
