#include "tools/theory/worst.h"

#include <stdlib.h>

#include "runtime/plugin/policy_load.h"
#include "tools/theory/play.h"
#include "tools/theory/ratio.h"

void worst_for_lfru(uint32_t m, uint64_t l, struct word_sink sink)
{
    uint32_t k = 3 * m;
    sink.take(sink.context, WORD_GROW, k);
    for (uint32_t page = 1; page <= k; page++)
        sink.take(sink.context, page, page < 3 ? 1 : l);
    for (uint32_t page = 1; page <= k; page++)
        sink.take(sink.context, page, 1);
    sink.take(sink.context, WORD_SHRINK, 1);
    for (uint32_t page = k; page >= 1; page--)
        sink.take(sink.context, page, 1);
    for (uint64_t i = 1; i < l; i++)
        if (!sink.take(sink.context, 2, 1) || !sink.take(sink.context, 1, 1))
            return;
}

/* The adversary's pages that the policy does not hold. */
struct absent {
    uint32_t *pages;
    uint32_t count;
};

static void note_absent(void *context, uint32_t page)
{
    struct absent *absent = context;
    absent->pages[absent->count++] = page;
}

/* Between requests the capacity is one less than the number of pages, so one of them is always absent. The
 * cache hears each change just as it would from the printed sequence. */
static enum cache_result attack(const struct adversary *adversary, struct cache *cache, struct absent *absent,
                                struct word_sink sink)
{
    uint64_t low_pages = absent->count - 1, swing_pages = adversary->k - low_pages;
    enum cache_result result = cache_resize(cache, low_pages);
    if (low_pages)
        sink.take(sink.context, WORD_GROW, low_pages);
    for (uint64_t left = adversary->rounds * absent->count; left && result >= 0; left--) {
        uint32_t page = absent->pages[--absent->count];
        cache_resize(cache, adversary->k);
        play_request(adversary->policy, cache, page);
        /* The cache repeats a failure of the two calls above. */
        result = cache_resize(cache, low_pages);
        if (result < 0 || !sink.take(sink.context, WORD_GROW, swing_pages) ||
            !sink.take(sink.context, page + 1, 1) || !sink.take(sink.context, WORD_SHRINK, swing_pages))
            break;
    }
    return result;
}

int worst_for_policy(const struct adversary *adversary, struct word_sink sink, struct error *error)
{
    uint32_t width = (uint32_t)ratio_worst_capacity(adversary->h, adversary->k);
    struct absent absent = { must_allocate(width, sizeof *absent.pages), 0 };
    while (absent.count < width)
        note_absent(&absent, width - 1 - absent.count);
    struct cache_hooks hooks = { .context = &absent,
                                 .reallocate = policy_reallocate,
                                 .evicted = note_absent };
    struct cache *cache = cache_create(adversary->policy, &hooks, adversary->seed);
    enum cache_result result = CACHE_NO_MEMORY;
    if (cache) {
        result = attack(adversary, cache, &absent, sink);
        cache_destroy(cache);
    }
    free(absent.pages);
    return result < 0 ? play_failure(adversary->policy, result, error) : 0;
}
