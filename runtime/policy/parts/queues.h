/* For policies that move pages among several queues, some of which remember evicted pages. The policy's
 * state begins with an array of queues, and its page data is a struct queued_page. */
#pragma once

#include "runtime/policy/builtin.h"

/* Index 0 of the array stays empty, since zeroed page data must mean this. */
enum { NO_QUEUE };

struct queued_page {
    struct memtide_link link;
    uint8_t queue;
    uint8_t hits; /* free for the policy */
};

static inline struct queued_page *queued_page(const struct memtide_cache *cache, uint32_t page)
{
    return memtide_page(cache, page);
}

/* Takes the page out of its queue, if any, and makes it the newest of `queue`. */
static inline void queues_move(struct memtide_cache *cache, uint32_t page, uint8_t queue)
{
    struct memtide_queue *queues = cache->state;
    struct queued_page *data = queued_page(cache, page);
    if (data->queue != NO_QUEUE)
        memtide_queue_remove(cache, &queues[data->queue], page);
    data->queue = queue;
    if (queue != NO_QUEUE)
        memtide_queue_push(cache, &queues[queue], page);
}

static inline void queues_forget(struct memtide_cache *cache, uint32_t page)
{
    queues_move(cache, page, NO_QUEUE);
}
