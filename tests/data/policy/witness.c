/* FIFO that uses all of version 2. It sums up what it is told in counters, so that a replay that is told
 * anything else shows it; with tell=1 it prints each request. */
#include <inttypes.h>
#include <memtide/policy.h>
#include <stdio.h>

enum { TELL, KEEP, AHEAD, LABEL };
static const struct memtide_option options[] = {
    [TELL] = { .name = "tell", .most = 1 },
    [KEEP] = { .name = "keep" },   /* evicts early down to so many pages, unless 0 */
    [AHEAD] = { .name = "ahead" }, /* asks for so many pages, each twice, and for some that cannot be had */
    [LABEL] = { .name = "label", .text = "told" },
    { 0 },
};

enum { DIGEST, DIRTY_REMOVED, FORGOTTEN };
static const char *const counters[] = { "digest", "dirty-removed", "forgotten", NULL };

struct state {
    struct memtide_queue queue;
    uint64_t hash;
};

static void hear(struct memtide_cache *cache, uint32_t page)
{
    struct state *state = cache->state;
    const struct memtide_request *request = memtide_current_request(cache);
    char line[512];
    snprintf(line, sizeof line, "%s %" PRIu64 " %u %" PRIu64 " %" PRIu64 " %u %u %u %u %d [%s]",
             cache->options[LABEL].text, request->address, request->mapping, request->mapping_start,
             request->mapping_bytes, request->mapping_kind, request->thread, request->cause,
             request->is_write, memtide_is_dirty(cache, page), request->phase);
    for (const char *at = line; *at; at++)
        state->hash = (state->hash ^ (uint8_t)*at) * 0x100000001b3 + 1;
    cache->counters[DIGEST] += state->hash >> 40;
    if (cache->options[TELL].number)
        puts(line);
    if (cache->options[KEEP].number && state->queue.count > cache->options[KEEP].number) {
        const uint32_t unwanted[] = { state->queue.oldest, state->queue.oldest, page, MEMTIDE_NO_PAGE };
        for (size_t i = 0; i < sizeof unwanted / sizeof *unwanted; i++)
            memtide_evict(cache, unwanted[i]);
    }
    if (cache->options[AHEAD].number) {
        memtide_prefetch(cache, request->address);
        memtide_prefetch(cache, request->mapping ? UINT64_MAX : request->address);
    }
    for (uint64_t i = 0; i < 2 * cache->options[AHEAD].number; i++)
        memtide_prefetch(cache, request->address + (i / 2 + 1) * MEMTIDE_PAGE_BYTES + i % 2);
}

static void witness_load(struct memtide_cache *cache, uint32_t page)
{
    memtide_queue_push(cache, cache->state, page);
    hear(cache, page);
}

static uint32_t witness_victim(struct memtide_cache *cache)
{
    return ((const struct state *)cache->state)->queue.oldest;
}

static void witness_remove(struct memtide_cache *cache, uint32_t page)
{
    cache->counters[DIRTY_REMOVED] += (uint64_t)memtide_is_dirty(cache, page);
    memtide_queue_remove(cache, cache->state, page);
}

static void witness_forget(struct memtide_cache *cache, uint32_t page)
{
    (void)page;
    cache->counters[FORGOTTEN]++;
}

const struct memtide_policy memtide_policy = {
    .version = MEMTIDE_POLICY_VERSION,
    .name = "witness",
    .state_bytes = sizeof(struct state),
    .page_bytes = sizeof(struct memtide_link),
    .load = witness_load,
    .hit = hear,
    .victim = witness_victim,
    .remove = witness_remove,
    .forget = witness_forget,
    .uses = MEMTIDE_USES_REQUESTS | MEMTIDE_USES_DIRTY | MEMTIDE_USES_PREFETCH | MEMTIDE_USES_EVICT,
    .options = options,
    .counters = counters,
};
