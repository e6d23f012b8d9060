#include "newton/footprint.h"

#include "linalg/condensation.h"

/* Jacobians with fewer entries take milliseconds, so a refusal after them is soon enough. */
#define WORTH_CHECKING 1000000

/* The arrays are reserved and never written, so they cost neither time nor memory. */
tbvp_status tbvp_footprint_check(const tbvp_iterate *iterate, int stages) {
    const size_t intervals = iterate->curve.intervals, n = iterate->n, width = n + iterate->np;
    const size_t entries = (intervals * (stages - 1) + 1) * n * width;
    if (entries < WORTH_CHECKING)
        return TBVP_OK;
    tbvp_pool trial = {.host = iterate->pool->host};
    /* The Jacobians, and the least that the block solver can need. */
    tbvp_pool_reserve(&trial, NULL, entries + (intervals + 1) * 2 * width * width, sizeof(double));
    tbvp_condensation condensation = {0};
    const tbvp_status status =
        tbvp_condensation_begin(&condensation, &trial, stages, iterate->n, iterate->np,
                                (intervals + TBVP_LANES - 1) / TBVP_LANES);
    tbvp_pool_free(&trial);
    return status;
}
