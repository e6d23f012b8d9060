#include "error/stiffness.h"

#include "base/common.h"

/* The first products forget the start, and with it the units. */
#define WARM_UP 3
/* Powers of a cyclic matrix oscillate; this many span a whole cycle of 1, 2, 3, 4 or 6. */
#define PERIOD 12

/* `pattern`, unless NULL, lists the entries that may be other than zero. */
static double spectral_radius(int n, const double *matrix, size_t stride,
                              const tbvp_pattern *pattern, double *scratch) {
    if (n == 2) {
        const double a = fabs(matrix[0]), d = fabs(matrix[stride + 1]);
        const double cross = sqrt(fabs(matrix[1])) * sqrt(fabs(matrix[stride]));
        const double half_gap = (a - d) / 2;
        return (a + d) / 2 + sqrt(half_gap * half_gap + cross * cross);
    }
    double *vector = scratch, *product = scratch + n, growth = 1;
    int exponent = 0; /* of the growth, which would overflow */
    for (int k = 0; k < n; k++)
        vector[k] = 1;
    for (int power = 0; power < WARM_UP + PERIOD; power++) {
        double largest = 0;
        for (int r = 0; r < n; r++) {
            double sum = 0;
            for (int e = pattern ? pattern->start[r] : 0; e < (pattern ? pattern->start[r + 1] : n);
                 e++) {
                const int k = pattern ? pattern->column[e] : e;
                sum += k < n ? fabs(matrix[r * stride + k]) * vector[k] : 0;
            }
            product[r] = sum;
            largest = larger(sum, largest);
        }
        if (!isnormal(largest))
            return largest;
        for (int k = 0; k < n; k++)
            vector[k] = product[k] / largest;
        if (power >= WARM_UP) {
            int gained;
            growth *= frexp(largest, &gained);
            exponent += gained;
        }
    }
    return exp2((log2(growth) + exponent) / PERIOD);
}

double tbvp_stiffness(const tbvp_iterate *iterate, const tbvp_piece *piece, int stage,
                      double *scratch) {
    const size_t n = iterate->n, point = piece->first + stage, width = 1 + n + iterate->np;
    if (tbvp_piece_is_identity(piece))
        return fabs(piece->h) * spectral_radius(iterate->n, iterate->jacobian.by_y + point * n * n,
                                                n, &iterate->jacobian.pattern, scratch);
    double *jacobian = scratch + 2 * n, *scale = jacobian + n * width;
    const double *y = piece->y + stage * n;
    scale[0] = larger(fabs(tbvp_piece_width(piece)), TBVP_TINY);
    for (size_t k = 0; k < n; k++)
        scale[k + 1] = y[k] == 0 ? 1 : fabs(y[k]);
    tbvp_iterate_derivatives(iterate, point, jacobian);
    tbvp_piece_jacobian(piece, stage, iterate->np, iterate->f, scale, jacobian);
    for (size_t entry = 0; entry < n * width; entry++)
        jacobian[entry] *= piece->h;
    return spectral_radius(iterate->n, jacobian + 1, width, NULL, scratch);
}
