/* LRU with a stride prefetcher: a policy plug-in. Three faults at equal distances make a stream, and each
 * further fault of a stream fetches the pages that it will need next.
 *
 *     cc -shared -fPIC $(pkg-config --cflags memtide) -o stride.so stride.c
 *     memtide run --policy ./stride.so --policy-option depth=16 --capacity 64M -- COMMAND */
#include <memtide/policy.h>
#include <stdlib.h>

enum { DEPTH };
static const struct memtide_option options[] = {
    [DEPTH] = { .name = "depth", .number = 8, .least = 1, .most = MEMTIDE_POLICY_MAX_PREFETCH },
    { 0 },
};

enum { PREDICTED, UNPREDICTED };
static const char *const counters[] = { "predicted", "unpredicted", NULL };

enum { STREAMS = 8, MAX_STRIDE_PAGES = 64 };

struct state {
    struct memtide_queue queue; /* first, so that the state is also the queue */
    struct stream {
        int64_t last, stride; /* in pages */
        int64_t reach;        /* how many strides on its next fault may be */
        uint64_t used_at;
    } streams[STREAMS];
    uint64_t faults;
};

static void stride_miss(struct memtide_cache *cache, uint32_t page)
{
    (void)page;
    const struct memtide_request *request = memtide_current_request(cache);
    if (request->cause != MEMTIDE_CAUSE_TOUCH || request->address == MEMTIDE_NO_ADDRESS)
        return;
    struct state *state = cache->state;
    struct stream *near = NULL, *stalest = state->streams;
    int64_t at = (int64_t)(request->address / MEMTIDE_PAGE_BYTES);
    int64_t depth = (int64_t)cache->options[DEPTH].number;
    for (struct stream *stream = state->streams; stream < state->streams + STREAMS; stream++) {
        int64_t distance = at - stream->last, strides = stream->stride ? distance / stream->stride : 0;
        if (strides > 0 && strides <= stream->reach && distance % stream->stride == 0) {
            for (int64_t i = 1; i <= depth; i++)
                memtide_prefetch(cache, (uint64_t)(at + i * stream->stride) * MEMTIDE_PAGE_BYTES);
            *stream = (struct stream){ at, stream->stride, 2 * depth + 1, ++state->faults };
            cache->counters[PREDICTED]++;
            return;
        }
        if (stream->reach == 1 && llabs(distance) <= MAX_STRIDE_PAGES &&
            (!near || llabs(distance) < llabs(at - near->last)))
            near = stream;
        if (stream->used_at < stalest->used_at)
            stalest = stream;
    }
    /* A guess, which the next fault must confirm. */
    *(near ? near : stalest) = (struct stream){ at, near ? at - near->last : 0, 1, ++state->faults };
    cache->counters[UNPREDICTED]++;
}

static void lru_load(struct memtide_cache *cache, uint32_t page)
{
    memtide_queue_push(cache, cache->state, page);
}

static void lru_hit(struct memtide_cache *cache, uint32_t page)
{
    memtide_queue_renew(cache, cache->state, page);
}

static uint32_t lru_victim(struct memtide_cache *cache)
{
    return ((const struct state *)cache->state)->queue.oldest;
}

static void lru_remove(struct memtide_cache *cache, uint32_t page)
{
    memtide_queue_remove(cache, cache->state, page);
}

const struct memtide_policy memtide_policy = {
    .version = MEMTIDE_POLICY_VERSION,
    .name = "stride",
    .state_bytes = sizeof(struct state),
    .page_bytes = sizeof(struct memtide_link),
    .miss = stride_miss,
    .load = lru_load,
    .hit = lru_hit,
    .victim = lru_victim,
    .remove = lru_remove,
    .uses = MEMTIDE_USES_PREFETCH,
    .options = options,
    .counters = counters,
};
