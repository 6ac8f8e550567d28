/* The blocks that the program's allocator has given and taken back, on their way to the pager. Any thread
 * adds, without a lock; the pager takes.
 *
 * An entry that is not whole when the pager comes to it is lost, since its thread may never run again. The
 * queue lies in private memory, so it outlives a pager, and a fork copies it. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#include "runtime/common/sample_area.h"

struct block_queue {
    _Alignas(64) _Atomic uint64_t head;
    _Alignas(64) _Atomic uint64_t tail;
    struct queued_block {
        _Atomic uint64_t turn; /* 1 + the position of the entry, once it is whole */
        struct sample_block block;
    } entries[SAMPLE_MOST_BLOCKS];
};

/* The other half is for threads that have looked already. */
static inline bool block_queue_is_full(const struct block_queue *queue)
{
    uint64_t tail = queue->tail;
    return queue->head - tail >= SAMPLE_MOST_BLOCKS / 2;
}

static inline void block_queue_add(struct block_queue *queue, struct sample_block block)
{
    uint64_t position = queue->head++;
    struct queued_block *entry = &queue->entries[position % SAMPLE_MOST_BLOCKS];
    entry->block = block;
    atomic_store_explicit(&entry->turn, position + 1, memory_order_release);
}

/* Gives how many it has put in `to`. */
static inline size_t block_queue_take(struct block_queue *queue, struct sample_block to[SAMPLE_MOST_BLOCKS])
{
    uint64_t head = queue->head;
    size_t count = 0;
    for (uint64_t at = max_u64(queue->tail, excess_u64(head, SAMPLE_MOST_BLOCKS)); at < head; at++)
        if (queue->entries[at % SAMPLE_MOST_BLOCKS].turn == at + 1)
            to[count++] = queue->entries[at % SAMPLE_MOST_BLOCKS].block;
    queue->tail = head;
    return count;
}
