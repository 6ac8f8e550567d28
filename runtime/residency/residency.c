#include "runtime/residency/residency.h"

#include "runtime/residency/evict.h"
#include "runtime/residency/pins.h"
#include "runtime/residency/policy.h"
#include "runtime/residency/prefetch.h"
#include "runtime/residency/progress.h"
#include "runtime/residency/resident.h"
#include "runtime/residency/window.h"

void residency_init(struct residency *residency, const struct residency_settings *settings,
                    const struct residency_actions *actions, void *context, array_allocator *allocator)
{
    residency->settings = *settings;
    residency->actions = actions;
    residency->context = context;
    residency->allocator = residency->regions.allocator = residency->details.mappings.ranges.allocator =
        allocator;
    pages_init(&residency->pages, allocator);
    window_init(residency);
    residency->departures.spared = NO_PAGE;
}

void residency_free(struct residency *residency)
{
    array_allocator *allocator = residency->allocator;
    if (residency->cache)
        cache_destroy(residency->cache);
    window_free(residency);
    description_free(&residency->details.mappings);
    pages_free(&residency->pages);
    allocator(residency->regions.items, residency->regions.room * sizeof(struct region), 0);
    page_list_free(allocator, &residency->victims);
    page_list_free(allocator, &residency->parks);
    page_list_free(allocator, &residency->departures.late);
    page_list_free(allocator, &residency->departures.unmapping);
}

static void pin_if_covered(struct residency *residency, uint32_t page)
{
    if (pins_cover(residency, page))
        resident_pin(residency, page);
}

static void inherit(struct residency *residency, uint32_t page)
{
    window_forget(residency, page);
    policy_request(residency, page, EVENT_ADOPT);
    pages_set_standing(&residency->pages, page, STANDING_CACHED);
    residency_page(residency, page)->prefetched = false;
    residency_record(residency, EVENT_ADOPT, page, 0);
    pin_if_covered(residency, page);
    window_add(residency, page);
}

void residency_start(struct residency *residency)
{
    struct page_table *table = &residency->pages;
    progress_reset(residency);
    /* The old policy gives the order; pages that it did not hold, and all of a plug-in's, go by number. */
    policy_drain(residency);
    struct page_list order = residency->victims;
    residency->victims = (struct page_list){ 0 };
    for (uint32_t page = 0; pages_resident(table); page++)
        if (page_at(table, page)->standing != STANDING_ABSENT &&
            page_at(table, page)->standing != STANDING_VICTIM) {
            pages_set_standing(table, page, STANDING_VICTIM);
            page_list_add(residency->allocator, &order, page);
        }
    uint32_t kept = 0;
    for (uint32_t i = 0; i < order.count; i++)
        if (page_at(table, order.items[i])->standing == STANDING_VICTIM)
            order.items[kept++] = order.items[i];
    residency->window.credit_parks = residency->window.soft_faults = 0;
    residency->window.observes = residency->window.owes_parks = false;
    resident_start(residency, kept);
    for (uint32_t i = 0; i < kept; i++)
        inherit(residency, order.items[i]);
    page_list_free(residency->allocator, &order);
}

uint32_t residency_missing_page(struct residency *residency, uint64_t address)
{
    uint32_t page = pages_find(&residency->pages, address);
    if (page == NO_PAGE && regions_at(&residency->regions, address).flags & REGION_PAGED)
        page = pages_obtain(&residency->pages, address);
    return page == NO_PAGE || residency_page(residency, page)->place == PLACE_MAPPED ? NO_PAGE : page;
}

static enum event_kind tell_policy(struct residency *residency, uint32_t page, uint8_t flags)
{
    if (residency_page(residency, page)->standing == STANDING_CACHED) {
        residency_page(residency, page)->prefetched = false;
        policy_request(residency, page, EVENT_SOFT_FAULT);
        residency_record(residency, EVENT_SOFT_FAULT, page, flags | EVENT_WAS_RESIDENT);
        return EVENT_SOFT_FAULT;
    }
    enum event_kind kind = residency_page(residency, page)->touched ? EVENT_REFAULT : EVENT_FIRST_TOUCH;
    prefetch_after(residency, page);
    if (residency_page(residency, page)->standing != STANDING_ABSENT)
        flags |= EVENT_WAS_RESIDENT;
    residency_page(residency, page)->prefetched = false;
    resident_request(residency, &page, 1, kind);
    residency_record(residency, kind, page, flags);
    pin_if_covered(residency, page);
    return kind;
}

struct arrival residency_fault(struct residency *residency, uint32_t thread, uint32_t page, uint8_t flags)
{
    if (residency_page(residency, page)->place == PLACE_LEAVING)
        evict_recall(residency, page);
    evict_spare(residency, page);
    progress_note_fault(residency, thread, page);
    residency->details.thread = thread;
    residency->details.flags = flags;
    enum event_kind kind = tell_policy(residency, page, flags);

    struct page *entry = residency_page(residency, page);
    struct arrival arrival = { kind, entry->place == PLACE_PARKED, entry->frame };
    entry->place = PLACE_MAPPED;
    window_add(residency, page);
    if (residency->details.wanted_count)
        prefetch_wanted(residency);
    resident_fit(residency);
    return arrival;
}

uint32_t residency_clean_page(const struct residency *residency, uint64_t address)
{
    uint32_t page = pages_find(&residency->pages, address);
    const struct page *entry = page == NO_PAGE ? NULL : residency_page(residency, page);
    return entry && entry->clean && entry->place == PLACE_MAPPED && entry->standing == STANDING_CACHED
               ? page
               : NO_PAGE;
}

void residency_first_write(struct residency *residency, uint32_t thread, uint32_t page)
{
    window_remove(residency, page);
    residency_fault(residency, thread, page, EVENT_WRITE);
}

void residency_set_share(struct residency *residency, uint64_t share_pages)
{
    residency->share_pages = share_pages;
    if (pages_resident(&residency->pages) > share_pages) {
        resident_follow_share(residency);
        evict_flush(residency);
    }
    resident_fit(residency);
}

void residency_release_holds(struct residency *residency)
{
    progress_reset(residency);
    evict_spare(residency, NO_PAGE);
    evict_hasten_retry(residency);
}

void residency_adopt(struct residency *residency, uint64_t address)
{
    uint32_t page = pages_obtain(&residency->pages, address);
    residency_page(residency, page)->place = PLACE_MAPPED;
    resident_adopt(residency, page, 0);
    pin_if_covered(residency, page);
}

void residency_discard(struct residency *residency, uint64_t start, uint64_t end)
{
    FOR_PAGES_IN (at, &residency->pages, start, end) {
        struct page pins = *residency_page(residency, at.page);
        resident_discard(residency, at.page);
        if (pins.user_pinned)
            pins_change(residency, at.next - PAGE_BYTES, at.next, PIN_FOR_USER);
    }
}
