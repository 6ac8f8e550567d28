/* A policy plug-in that treats mappings differently. One that is larger than memory cannot stay whole, and
 * under LRU a pass through it flushes all else. So its pages leave first, and the other mappings keep theirs.
 *
 *     cc -shared -fPIC $(pkg-config --cflags memtide) -o by_mapping.so by_mapping.c
 *     memtide run --policy ./by_mapping.so --capacity 64M -- COMMAND */
#include <memtide/policy.h>

enum { RESERVE };
static const struct memtide_option options[] = {
    /* The percentage of memory that the large mappings may keep in any case. */
    [RESERVE] = { .name = "reserve", .number = 10, .most = 100 },
    { 0 },
};

/* The two queues, and the counters of their victims. */
enum { SMALL, LARGE, QUEUES };
static const char *const counters[] = { "small_victims", "large_victims", NULL };

struct page {
    struct memtide_link link;
    uint32_t queue;
};

static struct memtide_queue *queue_of(struct memtide_cache *cache, uint32_t page)
{
    return (struct memtide_queue *)cache->state + ((struct page *)memtide_page(cache, page))->queue;
}

/* The heap holds objects of every sort, so it counts as small whatever its size. */
static void by_mapping_load(struct memtide_cache *cache, uint32_t page)
{
    const struct memtide_request *request = memtide_current_request(cache);
    int is_large = request->mapping_kind != MEMTIDE_MAPPING_HEAP &&
                   request->mapping_bytes / MEMTIDE_PAGE_BYTES > cache->capacity_pages;
    ((struct page *)memtide_page(cache, page))->queue = is_large ? LARGE : SMALL;
    memtide_queue_push(cache, queue_of(cache, page), page);
}

static void by_mapping_hit(struct memtide_cache *cache, uint32_t page)
{
    memtide_queue_renew(cache, queue_of(cache, page), page);
}

static uint32_t by_mapping_victim(struct memtide_cache *cache)
{
    const struct memtide_queue *queues = cache->state;
    uint64_t reserve_pages = cache->resident_pages * cache->options[RESERVE].number / 100;
    int from = queues[LARGE].count > reserve_pages || !queues[SMALL].count ? LARGE : SMALL;
    cache->counters[from]++;
    return queues[from].oldest;
}

static void by_mapping_remove(struct memtide_cache *cache, uint32_t page)
{
    memtide_queue_remove(cache, queue_of(cache, page), page);
}

const struct memtide_policy memtide_policy = {
    .version = MEMTIDE_POLICY_VERSION,
    .name = "by_mapping",
    .state_bytes = QUEUES * sizeof(struct memtide_queue),
    .page_bytes = sizeof(struct page),
    .load = by_mapping_load,
    .hit = by_mapping_hit,
    .victim = by_mapping_victim,
    .remove = by_mapping_remove,
    .uses = MEMTIDE_USES_REQUESTS,
    .options = options,
    .counters = counters,
};
