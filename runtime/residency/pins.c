#include "runtime/residency/pins.h"

#include "runtime/residency/resident.h"

enum { MOST_MUTEXES = 1023 };

bool pins_cover(const struct residency *residency, uint32_t page)
{
    const struct page *entry = residency_page(residency, page);
    return entry->kernel_pinned || entry->user_pinned || entry->mutexes ||
           (residency->ever_locked &&
            regions_at(&residency->regions, page_address(&residency->pages, page)).flags & REGION_LOCKED);
}

static void review(struct residency *residency, uint32_t page)
{
    const struct page *entry = residency_page(residency, page);
    if (!pins_cover(residency, page)) {
        if (entry->standing == STANDING_PINNED)
            resident_adopt(residency, page, EVENT_WAS_RESIDENT);
    } else if (entry->standing != STANDING_ABSENT && entry->standing != STANDING_PINNED) {
        if (entry->place == PLACE_PARKED)
            resident_unpark(residency, page);
        resident_pin(residency, page);
    }
}

static void mark(struct page *page, enum pin_change change)
{
    if (change == PIN_FOR_KERNEL)
        page->kernel_pinned = true;
    else if (change == PIN_FOR_USER || change == UNPIN_FOR_USER)
        page->user_pinned = change == PIN_FOR_USER;
    else if (change == PIN_FOR_MUTEX && page->mutexes < MOST_MUTEXES)
        page->mutexes++;
    else if (page->mutexes && page->mutexes < MOST_MUTEXES)
        page->mutexes--;
}

void pins_change(struct residency *residency, uint64_t start, uint64_t end, enum pin_change change)
{
    struct page_table *table = &residency->pages;
    if (change == PIN_LOCK) {
        residency->ever_locked = true;
        regions_mark(&residency->regions, start, end, REGION_LOCKED, 0);
    } else if (change == PIN_UNLOCK) {
        regions_mark(&residency->regions, start, end, 0, REGION_LOCKED);
    } else if (change == UNPIN_FOR_USER || change == UNPIN_FOR_MUTEX) {
        FOR_PAGES_IN (at, table, start, end)
            mark(page_at(table, at.page), change);
    } else {
        FOR_REGIONS_IN (part, &residency->regions, start, end)
            for (uint64_t at = part.start; part.flags & REGION_PAGED && at < part.end; at += PAGE_BYTES) {
                uint32_t page = pages_obtain(table, at);
                mark(page_at(table, page), change);
            }
    }
    FOR_PAGES_IN (at, table, start, end)
        review(residency, at.page);
}
