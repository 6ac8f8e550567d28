/* FIFO as a plug-in that allocates and prints in every call, and so would deadlock inside a paged program. */
#include <memtide/policy.h>
#include <stdio.h>
#include <stdlib.h>

struct page {
    struct memtide_link link;
    unsigned loads;
    char *note;
};

static void chatty_load(struct memtide_cache *cache, uint32_t page)
{
    struct page *data = memtide_page(cache, page);
    data->note = malloc(20000);
    if (!data->note)
        abort();
    sprintf(data->note, "%s", data->loads++ ? "again" : "first");
    printf("chatty: %s\n", data->note);
    memtide_queue_push(cache, cache->state, page);
}

static uint32_t chatty_victim(struct memtide_cache *cache)
{
    const struct memtide_queue *queue = cache->state;
    return queue->oldest;
}

static void chatty_remove(struct memtide_cache *cache, uint32_t page)
{
    struct page *data = memtide_page(cache, page);
    free(data->note);
    memtide_queue_remove(cache, cache->state, page);
}

static void chatty_resize(struct memtide_cache *cache, uint64_t old_capacity_pages)
{
    printf("chatty: from %lu to %lu\n", (unsigned long)old_capacity_pages,
           (unsigned long)cache->capacity_pages);
}

static void chatty_destroy(struct memtide_cache *cache)
{
    for (const struct memtide_queue *queue = cache->state; queue->count;)
        chatty_remove(cache, queue->oldest);
}

const struct memtide_policy memtide_policy = {
    .version = MEMTIDE_POLICY_VERSION,
    .name = "chatty",
    .state_bytes = sizeof(struct memtide_queue),
    .page_bytes = sizeof(struct page),
    .load = chatty_load,
    .victim = chatty_victim,
    .remove = chatty_remove,
    .resize = chatty_resize,
    .destroy = chatty_destroy,
};
