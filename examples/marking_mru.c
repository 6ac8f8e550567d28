/* MRU among the pages that this round has not used: a policy plug-in. A round ends when all resident pages
 * have been used in it. That makes it a marking policy, so unlike mru.c it keeps no dead page for ever.
 *
 *     cc -shared -fPIC $(pkg-config --cflags memtide) -o marking_mru.so marking_mru.c
 *     memtide run --policy ./marking_mru.so --capacity 64M -- COMMAND */
#include <memtide/policy.h>

struct state {
    struct memtide_queue queues[2];
    uint32_t marked; /* which of them holds the pages of this round */
};

struct page {
    struct memtide_link link;
    uint32_t queue;
};

static void marking_load(struct memtide_cache *cache, uint32_t page)
{
    struct state *state = cache->state;
    ((struct page *)memtide_page(cache, page))->queue = state->marked;
    memtide_queue_push(cache, &state->queues[state->marked], page);
}

static void marking_remove(struct memtide_cache *cache, uint32_t page)
{
    struct state *state = cache->state;
    memtide_queue_remove(cache, &state->queues[((struct page *)memtide_page(cache, page))->queue], page);
}

static void marking_hit(struct memtide_cache *cache, uint32_t page)
{
    marking_remove(cache, page);
    marking_load(cache, page);
}

static uint32_t marking_victim(struct memtide_cache *cache)
{
    struct state *state = cache->state;
    if (!state->queues[!state->marked].count)
        state->marked = !state->marked;
    return state->queues[!state->marked].newest;
}

const struct memtide_policy memtide_policy = {
    .version = MEMTIDE_POLICY_VERSION,
    .name = "marking_mru",
    .state_bytes = sizeof(struct state),
    .page_bytes = sizeof(struct page),
    .load = marking_load,
    .hit = marking_hit,
    .victim = marking_victim,
    .remove = marking_remove,
};
