#include "curve/unfold.h"

#include "base/common.h"

/* Polynomials follow a power law, or an exponential, over this many e-folds for each stage. */
#define FOLDS_A_STAGE 0.2

bool tbvp_curve_has_logarithm(const tbvp_curve *curve) {
    return memchr(curve->map, TBVP_LOG, curve->intervals * curve->n) ||
           tbvp_curve_has_centre(curve);
}

/* The nodes that an interval needs inside it. */
static double inner_nodes(const tbvp_curve *curve, size_t interval) {
    const tbvp_piece piece = tbvp_curve_piece(curve, interval);
    double folds = 0;
    for (int coordinate = 0; coordinate <= piece.n; coordinate++)
        if (tbvp_piece_map(&piece, coordinate) == TBVP_LOG)
            folds = larger(fabs(tbvp_piece_image(&piece, coordinate, piece.stages - 1)), folds);
    return isfinite(folds) ? floor(folds / (FOLDS_A_STAGE * piece.stages)) : 0;
}

static tbvp_status divide(tbvp_pool *pool, const tbvp_curve *from, size_t most_intervals,
                          tbvp_curve *to) {
    double wanted = 0;
    for (size_t i = 0; i < from->intervals; i++)
        wanted += inner_nodes(from, i);
    const double added = smaller(wanted, (double)most_intervals - (double)from->intervals);
    if (added < 1)
        return tbvp_curve_copy(pool, from, to);
    tbvp_place *places = NULL;
    if (!TBVP_RESERVE(pool, places, from->intervals + (size_t)added + 1))
        return TBVP_NO_MEMORY;
    size_t count = 0;
    for (size_t i = 0; i < from->intervals; i++) {
        const size_t parts = 1 + (size_t)(inner_nodes(from, i) * added / wanted);
        for (size_t part = 0; part < parts; part++)
            places[count++] = (tbvp_place){i, (double)part / (double)parts};
    }
    places[count] = (tbvp_place){from->intervals - 1, 1};
    const tbvp_status status = tbvp_curve_resample(pool, from, places, count, from->stages, to);
    tbvp_pool_release(pool, places);
    return status;
}

tbvp_status tbvp_curve_unfold(tbvp_pool *pool, const tbvp_curve *from, size_t most_intervals,
                              tbvp_curve *to) {
    tbvp_curve divided = {0};
    TBVP_TRY(divide(pool, from, most_intervals, &divided));
    TBVP_TRY(tbvp_curve_rechart(pool, &divided, NULL, NULL, NULL, to));
    tbvp_curve_release(pool, &divided);
    return TBVP_OK;
}

tbvp_status tbvp_curve_drop_logarithms(tbvp_pool *pool, const tbvp_curve *from,
                                       size_t most_intervals, tbvp_curve *to) {
    tbvp_curve divided = {0};
    uint8_t *map = NULL;
    TBVP_TRY(divide(pool, from, most_intervals, &divided));
    if (!TBVP_RESERVE(pool, map, divided.intervals * divided.n))
        return TBVP_NO_MEMORY;
    for (size_t at = 0; at < divided.intervals * divided.n; at++)
        map[at] = divided.map[at] == TBVP_LOG ? TBVP_PLAIN : divided.map[at];
    TBVP_TRY(tbvp_curve_rechart(pool, &divided, divided.axis, map, NULL, to));
    tbvp_pool_release(pool, map);
    tbvp_curve_release(pool, &divided);
    return TBVP_OK;
}
