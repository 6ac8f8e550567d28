#include "tools/sim/live/watch.h"

#include "runtime/policy/cache.h"
#include "runtime/tables/array.h"
#include "tools/sim/bulk.h"

static void set_pinned(struct watch *watch, struct watched_page *page, bool pinned)
{
    watch->pinned_pages += (uint64_t)pinned - page->pinned;
    page->pinned = pinned;
}

/* A log does not say which hits its plug-in wanted. */
static bool has_window(const struct log_run *run)
{
    const struct memtide_policy *policy = cache_builtin(run->policy);
    return policy && cache_policy_hits(policy) == CACHE_HITS_WINDOW;
}

static uint32_t unseen_length(struct watch *watch, const struct log_run *run, struct watched_page *page)
{
    if (run->window_mode == WINDOW_TRACE) {
        lease_renew(&page->lease, ++watch->now, watch->peak_pages);
        return lease_length(&page->lease, watch->peak_pages);
    }
    if (!has_window(run) || run->window_mode == WINDOW_SAMPLE ||
        (run->window_mode == WINDOW_AUTO && !watch->credit_parks))
        return WATCH_ENDLESS;
    watch->credit_parks = excess_u64(watch->credit_parks, 1);
    return (uint32_t)min_u64(window_size_pages(run->window_pages, run->window_millionths, watch->share_pages),
                             WATCH_ENDLESS);
}

uint32_t watch_event(struct watch *watch, const struct log_run *run, const struct event *event)
{
    if (event->kind == EVENT_SHARE)
        watch->share_pages = event->value;
    if (event->kind > EVENT_WITHDRAW)
        return 0;
    watch->pages = array_grow(bulk_must_reallocate, watch->pages, &watch->page_room, event->page + 1ULL,
                              sizeof *watch->pages);
    struct watched_page *page = &watch->pages[event->page];
    set_pinned(watch, page, event->kind == EVENT_WITHDRAW);
    if (event->kind == EVENT_EVICT)
        watch->credit_parks = min_u64(watch->credit_parks + AUTO_PARKS_PER_EVICTION, watch->share_pages);
    if (event->kind == EVENT_DISCARD) {
        watch->alive_pages -= page->alive;
        *page = (struct watched_page){ 0 };
    }
    if (event->kind > EVENT_ADOPT)
        return 0;
    watch->alive_pages += !page->alive;
    page->alive = true;
    watch->peak_pages = max_u64(watch->peak_pages, event->page + 1ULL);
    return unseen_length(watch, run, page);
}

void watch_free(struct watch *watch)
{
    bulk_free(watch->pages, watch->page_room * sizeof *watch->pages);
}
