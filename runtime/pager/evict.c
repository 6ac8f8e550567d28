#include "runtime/pager/evict.h"

#include <string.h>

#include "runtime/pager/contents.h"
#include "runtime/pager/detach.h"
#include "runtime/pager/engine.h"
#include "runtime/pager/journal.h"
#include "runtime/pager/link.h"
#include "runtime/pager/pages.h"
#include "runtime/pager/regions.h"
#include "runtime/pager/shelf.h"
#include "runtime/pager/window.h"

/* The queue holds at most this fraction of the cache beyond the capacity. */
enum { QUEUE_FRACTION = 32, QUEUE_PAGES = BATCH_PAGES - 1 };
#define FIRST_RETRY_NS (2 * NS_PER_MS)
#define LAST_RETRY_NS (500 * NS_PER_MS)

static uint32_t spared = NO_PAGE;
static uint32_t queue[BATCH_PAGES], queued;
static struct page_list late, unmapping;
static bool store_failing;
static uint64_t retry_ns, retry_gap_ns;

static bool must_stay_mapped(uint32_t page)
{
    return page == spared || page_at(page)->held;
}

/* The pages have consecutive addresses. */
static void shelve_run(const uint32_t *pages, uint32_t count)
{
    uint32_t frame, taken;
    for (; count && (taken = shelf_take(count, &frame)); pages += taken, count -= taken) {
        uint32_t moved = taken > 1 ? detach_run(page_address(pages[0]), frame, taken) : 0;
        for (uint32_t i = 0; i < taken; i++) {
            if (i >= moved && !detach_page(page_address(pages[i]), frame + i)) {
                shelf_give_back(frame + i);
                continue;
            }
            page_at(pages[i])->place = PLACE_PARKED;
            page_at(pages[i])->frame = frame + i;
        }
    }
}

static bool can_shelve(uint32_t page)
{
    return page_at(page)->place == PLACE_MAPPED && !must_stay_mapped(page) &&
           !(regions_unloading && regions_flags_at(page_address(page)) & REGION_STATIC);
}

/* Parks those of the pages that are mapped and free to go. */
static void shelve(const uint32_t *pages, uint32_t count)
{
    for (uint32_t i = 0; i < count; i++)
        window_remove(pages[i]);
    for (uint32_t at = 0, run; at < count; at += run) {
        run = 1;
        if (!can_shelve(pages[at]))
            continue;
        while (at + run < count && can_shelve(pages[at + run]) &&
               page_address(pages[at + run]) == page_address(pages[at]) + run * PAGE_BYTES)
            run++;
        shelve_run(pages + at, run);
    }
}

static void note_eviction(uint32_t page)
{
    pages_set_standing(page, STANDING_ABSENT);
    journal_page(EVENT_EVICT, page, page_at(page)->prefetched ? EVENT_WASTED : 0);
    page_at(page)->prefetched = false;
}

static void make_late(uint32_t page, enum standing standing)
{
    pages_set_standing(page, standing);
    if (!late.count) {
        retry_gap_ns = FIRST_RETRY_NS;
        retry_ns = link_time_ns() + retry_gap_ns;
    }
    if (!page_at(page)->listed)
        page_list_add(&late, page);
    page_at(page)->listed = true;
}

void evict_flush(void)
{
    if (!queued)
        return;
    store_failing = !contents_save(queue, queued);
    for (uint32_t i = 0; i < queued; i++) {
        struct page *page = page_at(queue[i]);
        bool counted_out = page->standing == STANDING_ABSENT;
        if (page->place == PLACE_STORED) {
            if (!counted_out)
                note_eviction(queue[i]);
            continue;
        }
        page->place = PLACE_PARKED;
        make_late(queue[i], STANDING_STRANDED);
        if (counted_out)
            journal_page(EVENT_RESTORE, queue[i], 0);
    }
    queued = 0;
}

bool evict_write_behind(uint64_t limit_pages)
{
    if (queued < min_u64(limit_pages / QUEUE_FRACTION, QUEUE_PAGES))
        return false;
    evict_flush();
    return true;
}

static void enqueue(uint32_t page)
{
    page_at(page)->place = PLACE_LEAVING;
    queue[queued++] = page;
    if (queued == BATCH_PAGES)
        evict_flush();
}

void evict_recall(uint32_t page)
{
    uint32_t at = 0;
    while (queue[at] != page)
        at++;
    memmove(&queue[at], &queue[at + 1], (--queued - at) * sizeof *queue);
    page_at(page)->place = PLACE_PARKED;
}

static void dismiss(uint32_t page)
{
    bool in_use = page == spared || page_at(page)->place == PLACE_MAPPED;
    if (page_at(page)->place == PLACE_STORED && !in_use) {
        note_eviction(page); /* It was about to be prefetched. */
    } else if (in_use || store_failing) {
        make_late(page, store_failing ? STANDING_STRANDED : STANDING_OVERDUE);
        journal_page(EVENT_OVERDUE, page, 0);
    } else {
        note_eviction(page);
        enqueue(page);
    }
}

void evict_victims(void)
{
    for (uint32_t at = 0, count; at < engine_victims.count; at += count) {
        const uint32_t *pages = engine_victims.items + at;
        count = (uint32_t)min_u64(engine_victims.count - at, BATCH_PAGES - queued);
        /* A page that has nowhere to go is better left mapped. */
        if (!store_failing)
            shelve(pages, count);
        for (uint32_t i = 0; i < count; i++) {
            window_remove(pages[i]);
            dismiss(pages[i]);
        }
        /* A long shrink shows its progress, and its times. */
        if (queued == 0 && at + count < engine_victims.count)
            journal_progress();
    }
    engine_victims.count = 0;
}

void evict_park(void)
{
    uint32_t deferred = 0;
    unmapping.count = 0;
    for (uint32_t i = 0; i < engine_parks.count; i++) {
        uint32_t page = engine_parks.items[i];
        if (page_at(page)->standing != STANDING_CACHED)
            continue;
        if (!must_stay_mapped(page))
            page_list_add(&unmapping, page);
        else if (!deferred || engine_parks.items[deferred - 1] != page)
            engine_parks.items[deferred++] = page;
    }
    engine_parks.count = deferred;
    for (uint32_t page; (page = window_take_excess()) != NO_PAGE;)
        page_list_add(&unmapping, page);
    for (uint32_t at = 0, count; at < unmapping.count; at += count) {
        count = (uint32_t)min_u64(unmapping.count - at, BATCH_PAGES);
        if (shelf_has_spare(count))
            shelve(unmapping.items + at, count);
    }
}

static bool is_late(uint32_t page)
{
    return page_at(page)->standing == STANDING_OVERDUE || page_at(page)->standing == STANDING_STRANDED;
}

/* A late victim counts as evicted only once the store has it. */
static void retry(uint32_t page)
{
    if (!is_late(page) || page_at(page)->place == PLACE_LEAVING || page == spared)
        return;
    shelve(&page, 1);
    if (page_at(page)->place == PLACE_PARKED)
        enqueue(page);
    else
        pages_set_standing(page, STANDING_OVERDUE);
}

void evict_retry_page(uint32_t page)
{
    if (!is_late(page) || store_failing)
        return;
    retry(page);
    evict_flush();
}

void evict_spare(uint32_t page)
{
    uint32_t last = spared;
    spared = page;
    if (last != NO_PAGE && last != page)
        evict_retry_page(last);
}

void evict_retry_if_due(void)
{
    if (!late.count || link_time_ns() < retry_ns)
        return;
    journal_begin(0);
    evict_flush();
    uint64_t start_ns = link_time_ns(), resident = pages_resident();
    store_failing = false;
    /* From the newest: their slots are the likeliest to be clean or reusable. */
    for (uint32_t i = late.count; i-- && !store_failing;)
        retry(late.items[i]);
    evict_flush();
    uint32_t kept = 0;
    for (uint32_t i = 0; i < late.count; i++) {
        page_at(late.items[i])->listed = is_late(late.items[i]);
        if (page_at(late.items[i])->listed)
            late.items[kept++] = late.items[i];
    }
    late.count = kept;
    uint64_t end_ns = link_time_ns();
    bool gained = pages_resident() < resident;
    retry_gap_ns = gained ? FIRST_RETRY_NS : min_u64(2 * retry_gap_ns, LAST_RETRY_NS);
    /* Pages pinned for good must not take more than a tenth of the pager's time. */
    retry_ns = end_ns + max_u64(retry_gap_ns, gained ? 0 : 10 * (end_ns - start_ns));
}

void evict_hasten_retry(void)
{
    retry_ns = 0;
}

uint64_t evict_next_retry_ns(void)
{
    return late.count ? retry_ns : UINT64_MAX;
}
