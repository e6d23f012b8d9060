#include "equations/regions.h"

#include "base/common.h"

static double distance_past(const tbvp_curve *curve, size_t point, double x) {
    return (curve->x[point] - x) + curve->x_low[point];
}

/* The first inner node that is not short of x. */
static size_t node_at(const tbvp_curve *curve, double x) {
    size_t low = 0, high = curve->intervals - 1;
    while (high - low > 1) {
        const size_t middle = low + (high - low) / 2;
        if (distance_past(curve, middle * (curve->stages - 1), x) >= 0)
            high = middle;
        else
            low = middle;
    }
    return high;
}

/* How many edges of joints lie at or before the start of an interval. */
static size_t edges_passed(const tbvp_problem *problem, const tbvp_curve *curve, size_t interval) {
    size_t low = 0, high = 2 * problem->joints;
    while (low < high) {
        const size_t middle = low + (high - low) / 2;
        if (distance_past(curve, interval * (curve->stages - 1), problem->edges[middle]) >= 0)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

tbvp_range tbvp_region_range(const tbvp_problem *problem, const tbvp_curve *curve, size_t region) {
    return (tbvp_range){region == 0 ? 0 : node_at(curve, problem->edges[2 * region - 1]),
                        region == problem->joints ? curve->intervals
                                                  : node_at(curve, problem->edges[2 * region])};
}

size_t tbvp_region_of(const tbvp_problem *problem, const tbvp_curve *curve, size_t interval) {
    return edges_passed(problem, curve, interval) / 2;
}

bool tbvp_starts_in_joint(const tbvp_problem *problem, const tbvp_curve *curve, size_t interval) {
    return edges_passed(problem, curve, interval) % 2 == 1;
}

void tbvp_joints_straighten(const tbvp_problem *problem, tbvp_curve *curve) {
    const size_t n = curve->n, gaps = curve->stages - 1;
    for (size_t joint = 0; joint < problem->joints; joint++) {
        const double *edge = problem->edges + 2 * joint;
        const size_t first = node_at(curve, edge[0]) * gaps, last = node_at(curve, edge[1]) * gaps;
        const double *left = curve->y + first * n, *right = curve->y + last * n;
        for (size_t point = first + 1; point < last; point++) {
            const double share = distance_past(curve, point, edge[0]) / (edge[1] - edge[0]);
            for (size_t k = 0; k < n; k++)
                curve->y[point * n + k] = left[k] + share * (right[k] - left[k]);
        }
    }
}
