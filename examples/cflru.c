/* Clean-first LRU (Park and others, 2006): a policy plug-in. A clean page leaves without being written, so
 * among the pages that were used longest ago the clean ones go first. That trades some faults for writes.
 *
 *     cc -shared -fPIC $(pkg-config --cflags memtide) -o cflru.so cflru.c
 *     memtide run --policy ./cflru.so --policy-option region=50 --capacity 64M -- COMMAND */
#include <memtide/policy.h>

enum { REGION };
static const struct memtide_option options[] = {
    [REGION] = { .name = "region", .number = 75, .most = 100 }, /* the percentage of pages that are old */
    { 0 },
};

enum { CLEAN_VICTIMS, DIRTY_VICTIMS };
static const char *const counters[] = { "clean_victims", "dirty_victims", NULL };

enum { RECENT, OLD_CLEAN, OLD_DIRTY, QUEUES };

struct page {
    struct memtide_link link;
    uint32_t queue;
};

static void enter(struct memtide_cache *cache, uint32_t page, uint32_t queue)
{
    struct memtide_queue *queues = cache->state;
    ((struct page *)memtide_page(cache, page))->queue = queue;
    memtide_queue_push(cache, &queues[queue], page);
}

static void cflru_remove(struct memtide_cache *cache, uint32_t page)
{
    struct memtide_queue *queues = cache->state;
    memtide_queue_remove(cache, &queues[((struct page *)memtide_page(cache, page))->queue], page);
}

static void cflru_load(struct memtide_cache *cache, uint32_t page)
{
    enter(cache, page, RECENT);
}

/* A page becomes dirty only with a hit, so an old page is never in the wrong queue. */
static void cflru_hit(struct memtide_cache *cache, uint32_t page)
{
    cflru_remove(cache, page);
    enter(cache, page, RECENT);
}

static uint32_t cflru_victim(struct memtide_cache *cache)
{
    struct memtide_queue *queues = cache->state;
    uint64_t old_pages = cache->resident_pages * cache->options[REGION].number / 100;
    while (queues[OLD_CLEAN].count + queues[OLD_DIRTY].count < (old_pages ? old_pages : 1)) {
        uint32_t page = queues[RECENT].oldest;
        cflru_remove(cache, page);
        enter(cache, page, memtide_is_dirty(cache, page) ? OLD_DIRTY : OLD_CLEAN);
    }
    cache->counters[queues[OLD_CLEAN].count ? CLEAN_VICTIMS : DIRTY_VICTIMS]++;
    return queues[queues[OLD_CLEAN].count ? OLD_CLEAN : OLD_DIRTY].oldest;
}

const struct memtide_policy memtide_policy = {
    .version = MEMTIDE_POLICY_VERSION,
    .name = "cflru",
    .state_bytes = QUEUES * sizeof(struct memtide_queue),
    .page_bytes = sizeof(struct page),
    .load = cflru_load,
    .hit = cflru_hit,
    .victim = cflru_victim,
    .remove = cflru_remove,
    .uses = MEMTIDE_USES_DIRTY,
    .options = options,
    .counters = counters,
};
