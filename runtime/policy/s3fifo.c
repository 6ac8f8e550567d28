/* S3-FIFO (Yang and others, SOSP 2023). A new page enters a small queue, and moves on to the main one if it
 * is hit twice there, or comes back while still a ghost. The main queue gives a page one more turn for each
 * hit, up to three.
 *
 * Under a changing capacity, the small queue's share is a tenth of what is resident. Ghosts are
 * trimmed only at a load, so a dip without faults forgets none. */
#include <stdbool.h>

#include "runtime/common/units.h"
#include "runtime/policy/parts/queues.h"

enum { SMALL = 1, MAIN, GHOSTS, QUEUES };
enum { HITS_TO_MAIN = 2, MAX_HITS = 3 };

static uint64_t main_share_pages(uint64_t of_pages)
{
    return excess_u64(of_pages, max_u64(of_pages / 10, 1));
}

static void s3fifo_load(struct memtide_cache *cache, uint32_t page)
{
    const struct memtide_queue *queues = cache->state;
    struct queued_page *data = queued_page(cache, page);
    queues_move(cache, page, data->queue == GHOSTS ? MAIN : SMALL);
    data->hits = 0;
    while (queues[GHOSTS].count > main_share_pages(cache->capacity_pages))
        queues_forget(cache, queues[GHOSTS].oldest);
}

static void s3fifo_hit(struct memtide_cache *cache, uint32_t page)
{
    struct queued_page *data = queued_page(cache, page);
    if (data->hits < MAX_HITS)
        data->hits++;
}

/* MEMTIDE_NO_PAGE if all of its pages moved on. */
static uint32_t small_victim(struct memtide_cache *cache)
{
    const struct memtide_queue *queues = cache->state;
    while (queues[SMALL].count) {
        uint32_t page = queues[SMALL].oldest;
        struct queued_page *data = queued_page(cache, page);
        if (data->hits < HITS_TO_MAIN)
            return page;
        data->hits = 0;
        queues_move(cache, page, MAIN);
    }
    return MEMTIDE_NO_PAGE;
}

static uint32_t s3fifo_victim(struct memtide_cache *cache)
{
    const struct memtide_queue *queues = cache->state;
    bool main_over_share = queues[MAIN].count > main_share_pages(cache->resident_pages);
    uint32_t page = main_over_share ? MEMTIDE_NO_PAGE : small_victim(cache);
    if (page != MEMTIDE_NO_PAGE)
        return page;
    for (page = queues[MAIN].oldest; queued_page(cache, page)->hits; page = queues[MAIN].oldest) {
        queued_page(cache, page)->hits--;
        queues_move(cache, page, MAIN);
    }
    return page;
}

static void s3fifo_remove(struct memtide_cache *cache, uint32_t page)
{
    queues_move(cache, page, queued_page(cache, page)->queue == SMALL ? GHOSTS : NO_QUEUE);
}

const struct memtide_policy policy_s3fifo = {
    .version = MEMTIDE_POLICY_VERSION,
    .name = "s3fifo",
    .hits = MEMTIDE_HITS_WINDOW,
    .state_bytes = QUEUES * sizeof(struct memtide_queue),
    .page_bytes = sizeof(struct queued_page),
    .load = s3fifo_load,
    .hit = s3fifo_hit,
    .victim = s3fifo_victim,
    .remove = s3fifo_remove,
    .forget = queues_forget,
};
