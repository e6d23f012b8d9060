#include "linalg/determinant.h"

/* Whether transposing a table of so many rows and columns is an odd permutation. */
static bool transposing_is_odd(int rows, int columns) {
    return rows % 4 >= 2 && columns % 4 >= 2;
}

/* The scheme counts rows and inner stages stage by stage, and a group component by component. An
 * explicit component's inner stages, moreover, leave the matrix and come back among the others. */
tbvp_status tbvp_condensation_sign(const tbvp_condensation *condensation, const tbvp_blocks *blocks,
                                   const tbvp_host *host, int *sign) {
    const int n = condensation->n, inner = condensation->stages - 2;
    size_t interval = 0, region = 0;
    for (const tbvp_group *group = condensation->groups; region < blocks->regions; group++) {
        bool negative = transposing_is_odd(inner + 1, n) != transposing_is_odd(inner, n);
        for (int q = 0; q < group->explicit_count; q++)
            negative ^= group->tableau->reverses != (inner * group->order[q] % 2 == 1);
        for (int lane = 0; lane < group->lu.used; lane++) {
            const tbvp_range range = blocks->station[region].range;
            if (interval >= range.first)
                *sign *= (negative ? -1 : 1) * tbvp_lane_lu_sign(&group->lu, lane);
            region += ++interval == range.end;
        }
        TBVP_TRY(tbvp_poll(host));
    }
    return TBVP_OK;
}

/* The exchanges that put the stations' rows in the order of the conditions, and the first nodes'
 * columns in the order u, p. The rows that define a running sum or copy p, each with its -1, go
 * last, and so do their columns. */
static size_t station_exchanges(const tbvp_blocks *blocks) {
    const size_t n = blocks->n, np = blocks->np, sums = blocks->width - n - np;
    const size_t regions = blocks->regions, conditions = regions * n + np;
    size_t exchanges = np * n * (regions - 1), later = conditions;
    for (size_t j = 0; j < regions; j++) {
        const size_t copies = j > 0 ? np : 0;
        later -= blocks->station[j].closed;
        exchanges += (sums + copies) * (1 + later + n * (regions - 1 - j)) + sums * copies;
    }
    for (size_t r = 0; r < conditions; r++)
        for (size_t earlier = 0; earlier < r; earlier++)
            exchanges += blocks->closing[earlier] > blocks->closing[r];
    return exchanges;
}

static int panel_sign(const tbvp_blocks *blocks, size_t station, size_t place) {
    return tbvp_dense_sign(&blocks->station[station].panel,
                           blocks->matrices + place * blocks->matrix_size,
                           blocks->orders + place * blocks->order_size);
}

int tbvp_blocks_sign(const tbvp_blocks *blocks) {
    const size_t width = blocks->width;
    size_t exchanges = station_exchanges(blocks);
    int sign = 1;
    for (size_t j = 0; j < blocks->regions; j++) {
        const tbvp_range range = blocks->station[j].range;
        /* The first nodes and their conditions pass each interval, and each constant's row holds
         * a -1. */
        exchanges += (range.end - range.first) *
                     (width * (width + blocks->station[j].carried) + width - blocks->n);
        for (size_t i = range.first; i < range.end; i++)
            sign *= panel_sign(blocks, j, i);
        sign *= panel_sign(blocks, j + 1, range.end);
    }
    return exchanges % 2 == 1 ? -sign : sign;
}
