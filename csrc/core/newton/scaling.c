#include "newton/scaling.h"

#include "base/unrolling.h"

/* Where a component is exactly zero it may come out at any size, so its scale lies halfway down the
 * range of doubles. */
#define UNKNOWN_SIZE 1e-150

TBVP_SPECIALISED tbvp_status update(tbvp_scaling *scaling, size_t n, int s, double *scratch) {
    const tbvp_iterate *iterate = scaling->iterate;
    double *least = scratch;
    TBVP_RESERVE(iterate->pool, scaling->scale, iterate->curve.intervals * (n + 1));
    TBVP_RESERVE(iterate->pool, scaling->p_scale, (size_t)iterate->np);
    TBVP_TRY(tbvp_pool_status(iterate->pool));
    for (int k = 0; k < iterate->n; k++) {
        const double unit = iterate->blank[k] ? INFINITY : tbvp_iterate_unit(iterate, k);
        least[k] = larger(smaller(iterate->typical[k], unit), TBVP_TINY);
    }
    for (size_t i = 0; i < iterate->curve.intervals; i++) {
        const tbvp_piece piece = tbvp_curve_piece(&iterate->curve, i);
        double *scale = scaling->scale + i * (n + 1);
        scale[0] = larger(fabs(tbvp_piece_width(&piece)), TBVP_TINY);
        if (piece.chart.axis != 0 && !piece.centre)
            scale[0] = larger(fabs(tbvp_piece_slope(&piece, iterate->f, 0, piece.chart.axis - 1)),
                              scale[0]);
        for (size_t k = 0; k < n; k++) {
            double size = 0;
            for (int j = 0; j < s; j++)
                size = larger(fabs(piece.y[j * n + k]), size);
            size = size == 0 ? UNKNOWN_SIZE * iterate->typical[k] : size;
            scale[k + 1] = piece.chart.map[k] == TBVP_PLAIN ? larger(least[k], size) : size;
        }
    }
    for (int c = 0; c < iterate->np; c++)
        scaling->p_scale[c] = larger(fabs(iterate->p[c]), iterate->typical[n + c]);
    return TBVP_OK;
}

tbvp_status tbvp_scaling_update(tbvp_scaling *scaling, double *scratch) {
    TBVP_WITH_SIZES(&scaling->iterate->curve, return update(scaling, n, s, scratch));
}
