#include "pool.h"

/* Small arrays get room to double, so that a growing mesh seldom allocates; large ones get none. */
#define SLACK_LIMIT ((size_t)1 << 16)

struct tbvp_block {
    tbvp_block *previous, *next;
    size_t capacity;
    max_align_t data[];
};

static void release(tbvp_pool *pool, tbvp_block *block) {
    if (block == pool->blocks)
        pool->blocks = block->next;
    else
        block->previous->next = block->next;
    if (block->next)
        block->next->previous = block->previous;
    pool->host->release(pool->host->context, block);
}

static tbvp_block *block_of(void *array) {
    return (tbvp_block *)((char *)array - offsetof(tbvp_block, data));
}

void tbvp_pool_release(tbvp_pool *pool, void *array) {
    if (array)
        release(pool, block_of(array));
}

void *tbvp_pool_reserve(tbvp_pool *pool, void *array, size_t count, size_t size) {
    if (count > SIZE_MAX / 2 / size) {
        pool->failed = true;
        return NULL;
    }
    size_t bytes = count * size;
    if (array && block_of(array)->capacity >= bytes)
        return array;
    tbvp_pool_release(pool, array);
    if (bytes < SLACK_LIMIT)
        bytes *= 2;
    tbvp_block *block =
        pool->failed ? NULL : pool->host->allocate(pool->host->context, sizeof *block + bytes);
    if (!block) {
        pool->failed = true;
        return NULL;
    }
    block->previous = NULL;
    block->next = pool->blocks;
    block->capacity = bytes;
    if (pool->blocks)
        pool->blocks->previous = block;
    pool->blocks = block;
    return block->data;
}

void tbvp_pool_free(tbvp_pool *pool) {
    while (pool->blocks)
        release(pool, pool->blocks);
}
