#include "runtime/residency/evict.h"

#include <string.h>

#include "runtime/residency/window.h"

/* The queue holds at most this fraction of the cache beyond the capacity. */
enum { QUEUE_FRACTION = 32, QUEUE_PAGES = BATCH_PAGES - 1 };
#define FIRST_RETRY_NS (2 * NS_PER_MS)
#define LAST_RETRY_NS (500 * NS_PER_MS)

static uint64_t time_ns(const struct residency *residency)
{
    return residency->actions->time_ns(residency->context);
}

static bool must_stay_mapped(const struct residency *residency, uint32_t page)
{
    return page == residency->departures.spared || residency_page(residency, page)->held;
}

static bool can_unmap(const struct residency *residency, uint32_t page)
{
    return residency_page(residency, page)->place == PLACE_MAPPED && !must_stay_mapped(residency, page);
}

/* Parks those of the pages that are mapped and free to go. */
static void unmap(struct residency *residency, const uint32_t *pages, uint32_t count)
{
    const struct page_table *table = &residency->pages;
    for (uint32_t i = 0; i < count; i++)
        window_remove(residency, pages[i]);
    for (uint32_t at = 0, run; at < count; at += run) {
        run = 1;
        if (!can_unmap(residency, pages[at]))
            continue;
        while (at + run < count && can_unmap(residency, pages[at + run]) &&
               page_address(table, pages[at + run]) == page_address(table, pages[at]) + run * PAGE_BYTES)
            run++;
        residency->actions->unmap(residency->context, pages + at, run);
    }
}

static void note_eviction(struct residency *residency, uint32_t page)
{
    struct page *entry = residency_page(residency, page);
    pages_set_standing(&residency->pages, page, STANDING_ABSENT);
    residency_record(residency, EVENT_EVICT, page, entry->prefetched ? EVENT_WASTED : 0);
    entry->prefetched = false;
    entry->evicted_at = (uint32_t)residency->departures.evictions++;
}

static void make_late(struct residency *residency, uint32_t page, enum standing standing)
{
    struct departures *departures = &residency->departures;
    pages_set_standing(&residency->pages, page, standing);
    if (!departures->late.count) {
        departures->retry_gap_ns = FIRST_RETRY_NS;
        departures->retry_ns = time_ns(residency) + FIRST_RETRY_NS;
    }
    if (!residency_page(residency, page)->listed)
        page_list_add(residency->allocator, &departures->late, page);
    residency_page(residency, page)->listed = true;
}

void evict_flush(struct residency *residency)
{
    struct departures *departures = &residency->departures;
    if (!departures->queued)
        return;
    departures->store_failing =
        !residency->actions->save(residency->context, departures->queue, departures->queued);
    for (uint32_t i = 0; i < departures->queued; i++) {
        uint32_t page = departures->queue[i];
        struct page *entry = residency_page(residency, page);
        bool counted_out = entry->standing == STANDING_ABSENT;
        if (entry->place == PLACE_STORED) {
            if (!counted_out)
                note_eviction(residency, page);
            continue;
        }
        entry->place = PLACE_PARKED;
        make_late(residency, page, STANDING_STRANDED);
        if (counted_out)
            residency_record(residency, EVENT_RESTORE, page, 0);
    }
    departures->queued = 0;
}

bool evict_write_behind(struct residency *residency)
{
    if (residency->departures.queued < min_u64(residency->limit_pages / QUEUE_FRACTION, QUEUE_PAGES))
        return false;
    evict_flush(residency);
    return true;
}

static void enqueue(struct residency *residency, uint32_t page)
{
    struct departures *departures = &residency->departures;
    residency_page(residency, page)->place = PLACE_LEAVING;
    departures->queue[departures->queued++] = page;
    if (departures->queued == BATCH_PAGES)
        evict_flush(residency);
}

void evict_recall(struct residency *residency, uint32_t page)
{
    uint32_t *queue = residency->departures.queue, at = 0;
    while (queue[at] != page)
        at++;
    memmove(&queue[at], &queue[at + 1], (--residency->departures.queued - at) * sizeof *queue);
    residency_page(residency, page)->place = PLACE_PARKED;
}

static void dismiss(struct residency *residency, uint32_t page)
{
    const struct departures *departures = &residency->departures;
    enum place place = residency_page(residency, page)->place;
    bool in_use = page == departures->spared || place == PLACE_MAPPED;
    if (place == PLACE_STORED && !in_use) {
        note_eviction(residency, page); /* It was about to be prefetched. */
    } else if (in_use || departures->store_failing) {
        make_late(residency, page, departures->store_failing ? STANDING_STRANDED : STANDING_OVERDUE);
        residency_record(residency, EVENT_OVERDUE, page, 0);
    } else {
        note_eviction(residency, page);
        enqueue(residency, page);
    }
}

void evict_victims(struct residency *residency)
{
    const struct departures *departures = &residency->departures;
    struct page_list *victims = &residency->victims;
    for (uint32_t at = 0, count; at < victims->count; at += count) {
        const uint32_t *pages = victims->items + at;
        count = (uint32_t)min_u64(victims->count - at, BATCH_PAGES - departures->queued);
        /* A page that has nowhere to go is better left mapped. */
        if (!departures->store_failing)
            unmap(residency, pages, count);
        for (uint32_t i = 0; i < count; i++) {
            window_remove(residency, pages[i]);
            dismiss(residency, pages[i]);
        }
        /* A long shrink shows its progress, and its times. */
        if (departures->queued == 0 && at + count < victims->count)
            residency->actions->show_progress(residency->context);
    }
    victims->count = 0;
}

void evict_park(struct residency *residency)
{
    struct page_list *parks = &residency->parks, *unmapping = &residency->departures.unmapping;
    uint32_t deferred = 0;
    unmapping->count = 0;
    window_ration_parks(residency);
    for (uint32_t i = 0; i < parks->count; i++) {
        uint32_t page = parks->items[i];
        if (residency_page(residency, page)->standing != STANDING_CACHED)
            continue;
        if (!must_stay_mapped(residency, page))
            page_list_add(residency->allocator, unmapping, page);
        else if (!deferred || parks->items[deferred - 1] != page)
            parks->items[deferred++] = page;
    }
    parks->count = deferred;
    for (uint32_t page; (page = window_take_excess(residency)) != NO_PAGE;)
        page_list_add(residency->allocator, unmapping, page);
    for (uint32_t at = 0, count; at < unmapping->count; at += count) {
        count = (uint32_t)min_u64(unmapping->count - at, BATCH_PAGES);
        if (residency->actions->can_park(residency->context, count))
            unmap(residency, unmapping->items + at, count);
    }
    for (uint32_t i = 0; i < unmapping->count; i++)
        window_put_back(residency, unmapping->items[i]);
}

static bool is_late(const struct page *page)
{
    return page->standing == STANDING_OVERDUE || page->standing == STANDING_STRANDED;
}

/* A late victim counts as evicted only once the store has it. */
static void retry(struct residency *residency, uint32_t page)
{
    const struct page *entry = residency_page(residency, page);
    if (!is_late(entry) || entry->place == PLACE_LEAVING || page == residency->departures.spared)
        return;
    unmap(residency, &page, 1);
    if (entry->place == PLACE_PARKED)
        enqueue(residency, page);
    else
        pages_set_standing(&residency->pages, page, STANDING_OVERDUE);
}

void evict_retry_page(struct residency *residency, uint32_t page)
{
    if (!is_late(residency_page(residency, page)) || residency->departures.store_failing)
        return;
    retry(residency, page);
    evict_flush(residency);
}

void evict_spare(struct residency *residency, uint32_t page)
{
    uint32_t last = residency->departures.spared;
    residency->departures.spared = page;
    if (last != NO_PAGE && last != page)
        evict_retry_page(residency, last);
}

static void keep_only_late(struct residency *residency)
{
    struct page_list *late = &residency->departures.late;
    uint32_t kept = 0;
    for (uint32_t i = 0; i < late->count; i++) {
        struct page *entry = residency_page(residency, late->items[i]);
        entry->listed = is_late(entry);
        if (entry->listed)
            late->items[kept++] = late->items[i];
    }
    late->count = kept;
}

void evict_retry_if_due(struct residency *residency)
{
    struct departures *departures = &residency->departures;
    if (!departures->late.count || time_ns(residency) < departures->retry_ns)
        return;
    evict_flush(residency);
    uint64_t start_ns = time_ns(residency), resident = pages_resident(&residency->pages);
    departures->store_failing = false;
    /* From the newest: their slots are the likeliest to be clean or reusable. */
    for (uint32_t i = departures->late.count; i-- && !departures->store_failing;)
        retry(residency, departures->late.items[i]);
    evict_flush(residency);
    keep_only_late(residency);
    uint64_t end_ns = time_ns(residency);
    bool gained = pages_resident(&residency->pages) < resident;
    departures->retry_gap_ns = gained ? FIRST_RETRY_NS : min_u64(2 * departures->retry_gap_ns, LAST_RETRY_NS);
    /* Pages pinned for good must not take more than a tenth of the pager's time. */
    departures->retry_ns = end_ns + max_u64(departures->retry_gap_ns, gained ? 0 : 10 * (end_ns - start_ns));
}

void evict_hasten_retry(struct residency *residency)
{
    residency->departures.retry_ns = 0;
}

uint64_t evict_next_retry_ns(const struct residency *residency)
{
    return residency->departures.late.count ? residency->departures.retry_ns : UINT64_MAX;
}
