#include "runtime/pager/pins.h"

#include "runtime/pager/pages.h"
#include "runtime/pager/regions.h"
#include "runtime/pager/resident.h"

enum { MOST_MUTEXES = 1023 };

static bool ever_locked;

bool pins_cover(uint32_t page)
{
    return page_at(page)->kernel_pinned || page_at(page)->user_pinned || page_at(page)->mutexes ||
           (ever_locked && regions_flags_at(page_address(page)) & REGION_LOCKED);
}

static void review(uint32_t page)
{
    enum standing standing = page_at(page)->standing;
    if (!pins_cover(page)) {
        if (standing == STANDING_PINNED)
            resident_adopt(page, EVENT_WAS_RESIDENT);
    } else if (standing != STANDING_ABSENT && standing != STANDING_PINNED) {
        if (page_at(page)->place == PLACE_PARKED)
            resident_unpark(page);
        resident_pin(page);
    }
}

static void unpin(uint32_t page)
{
    page_at(page)->user_pinned = false;
}

static void count_out_mutex(uint32_t page)
{
    if (page_at(page)->mutexes && page_at(page)->mutexes < MOST_MUTEXES)
        page_at(page)->mutexes--;
}

static void pin(uint32_t page, enum pin_change change)
{
    if (change == PIN_FOR_KERNEL)
        page_at(page)->kernel_pinned = true;
    else if (change == PIN_FOR_USER)
        page_at(page)->user_pinned = true;
    else if (page_at(page)->mutexes < MOST_MUTEXES)
        page_at(page)->mutexes++;
}

static void change_part(const struct region *part, enum pin_change change)
{
    if (change == PIN_LOCK || change == PIN_UNLOCK) {
        ever_locked = true;
        regions_set(part->start, part->end,
                    change == PIN_LOCK ? part->flags | REGION_LOCKED
                                       : part->flags & ~(uint32_t)REGION_LOCKED);
    } else if (change == UNPIN_FOR_USER) {
        pages_visit(part->start, part->end, unpin);
    } else if (change == UNPIN_FOR_MUTEX) {
        pages_visit(part->start, part->end, count_out_mutex);
    } else {
        for (uint64_t address = part->start; address < part->end; address += PAGE_BYTES)
            pin(pages_obtain(address), change);
    }
}

void pins_change(uint64_t start, uint64_t end, enum pin_change change)
{
    FOR_REGIONS_IN (part, start, end)
        if (part.flags & REGION_PAGED)
            change_part(&part, change);
    pages_visit(start, end, review);
}
