#include "base/pool.h"

/* Small arrays get room to double, so that a growing mesh seldom allocates; large ones get none. */
#define SLACK_LIMIT ((size_t)1 << 16)

/* Vector loads that straddle cache lines are slow, so arrays start on one. */
#define ALIGNMENT 64

static void release(tbvp_pool *pool, tbvp_block *block) {
    if (block == pool->blocks)
        pool->blocks = block->next;
    else
        block->previous->next = block->next;
    if (block->next)
        block->next->previous = block->previous;
    pool->host->release(pool->host->context, block->memory);
}

static tbvp_block *block_of(void *array) {
    return (tbvp_block *)array - 1;
}

void tbvp_pool_release(tbvp_pool *pool, void *array) {
    if (array)
        release(pool, block_of(array));
}

void *tbvp_pool_replace(tbvp_pool *pool, void *array, size_t bytes) {
    tbvp_pool_release(pool, array);
    if (bytes < SLACK_LIMIT)
        bytes *= 2;
    const size_t extra = sizeof(tbvp_block) + ALIGNMENT;
    char *memory = pool->failed ? NULL : pool->host->allocate(pool->host->context, extra + bytes);
    if (!memory) {
        pool->failed = true;
        return NULL;
    }
    array = memory + extra - (uintptr_t)(memory + extra) % ALIGNMENT;
    tbvp_block *block = block_of(array);
    *block = (tbvp_block){.next = pool->blocks, .capacity = bytes, .memory = memory};
    if (pool->blocks)
        pool->blocks->previous = block;
    pool->blocks = block;
    return array;
}

void tbvp_pool_free(tbvp_pool *pool) {
    while (pool->blocks)
        release(pool, pool->blocks);
}
