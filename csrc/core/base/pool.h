/* The memory of one solve: arrays that grow on demand and are all released together. */
#ifndef TBVP_POOL_H
#define TBVP_POOL_H

#include "tbvp.h"

/* Lies just before its array. */
typedef struct tbvp_block {
    struct tbvp_block *previous, *next;
    size_t capacity;
    void *memory; /* as the host gave it */
} tbvp_block;

typedef struct {
    const tbvp_host *host;
    tbvp_block *blocks;
    bool failed; /* stays set, so that a run of reservations needs one check */
} tbvp_pool;

void *tbvp_pool_replace(tbvp_pool *pool, void *array, size_t bytes);

/* Returns `array` (NULL, or an earlier result) if it is large enough, and otherwise releases it
 * for a new one: contents do not survive growth. NULL on failure. */
static inline void *tbvp_pool_reserve(tbvp_pool *pool, void *array, size_t count, size_t size) {
    if (count > SIZE_MAX / 2 / size) {
        pool->failed = true;
        return NULL;
    }
    const bool fits = array && ((const tbvp_block *)array - 1)->capacity >= count * size;
    return fits ? array : tbvp_pool_replace(pool, array, count * size);
}

void tbvp_pool_release(tbvp_pool *pool, void *array);
void tbvp_pool_free(tbvp_pool *pool);

#define TBVP_RESERVE(pool, array, count)                                                           \
    ((array) = tbvp_pool_reserve((pool), (array), (count), sizeof *(array)))

static inline tbvp_status tbvp_pool_status(const tbvp_pool *pool) {
    return pool->failed ? TBVP_NO_MEMORY : TBVP_OK;
}

#endif
