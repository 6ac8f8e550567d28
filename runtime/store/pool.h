/* One block of up to a page for each slot, without fragmentation. Blocks of about one size lie in the cells
 * of one dense array, and the last cell moves into any hole, so what is freed always returns to the system.
 *
 *     cell = the owner's slot, then the block;   places[cell's owner].cell = the cell's index
 *
 * A zeroed struct is an empty pool. */
#pragma once

#include "runtime/common/units.h"
#include "runtime/store/arena.h"

#define POOL_MAX_SLOTS ((uint64_t)UINT32_MAX)

enum { POOL_STEP_BYTES = 32, POOL_CLASSES = PAGE_BYTES / POOL_STEP_BYTES + 1 };

struct pool {
    struct arena places;
    struct pool_class {
        struct arena cells;
        uint32_t count;
    } classes[POOL_CLASSES];
    uint64_t blocks;
    uint64_t own_bytes; /* held_bytes, summed over all arenas */
};

/* Replaces the slot's block with one of 1 to PAGE_BYTES bytes. False if memory is out. */
bool pool_put(struct pool *pool, uint32_t slot, const void *block, uint32_t bytes);

/* Valid until the pool next changes. NULL if the slot holds nothing. */
const void *pool_get(const struct pool *pool, uint32_t slot, uint32_t *bytes);

void pool_drop(struct pool *pool, uint32_t slot);
void pool_free(struct pool *pool);
