#include "runtime/pager/resident.h"

#include "runtime/pager/budget.h"
#include "runtime/pager/engine.h"
#include "runtime/pager/evict.h"
#include "runtime/pager/journal.h"
#include "runtime/pager/pages.h"
#include "runtime/pager/shelf.h"
#include "runtime/pager/slots.h"
#include "runtime/pager/window.h"

/* limit_pages <= aim_pages, and lower only while other processes hold the room. */
static uint64_t limit_pages, aim_pages;

/* Pages that cannot leave take their room from the policy. Those that the store refused do not: evicting
 * others for their sake would only strand those too. */
static uint64_t policy_part(uint64_t pages)
{
    uint64_t fixed = page_table.counts[STANDING_PINNED] + page_table.counts[STANDING_OVERDUE];
    return pages == SIZE_UNLIMITED ? pages : max_u64(FLOOR_PAGES, excess_u64(pages, fixed));
}

/* The one place where the policy's capacity changes. A deep shrink goes in steps, so that the first pages
 * leave before the last are chosen. */
static void set_limit(uint64_t pages)
{
    enum { STEP_PAGES = 4096 };
    while (pages != limit_pages) {
        limit_pages = max_u64(pages, excess_u64(page_table.counts[STANDING_CACHED], STEP_PAGES));
        journal_value(EVENT_SHARE, limit_pages);
        window_resize(limit_pages);
        engine_resize(limit_pages);
        evict_victims();
    }
}

void resident_start(uint64_t inherited_pages)
{
    limit_pages = aim_pages = 0;
    engine_start();
    set_limit(max_u64(inherited_pages, budget_share_pages()));
}

uint64_t resident_limit_pages(void)
{
    return limit_pages;
}

static void follow_aim(void)
{
    /* A victim that cannot leave lowers the aim again. */
    while (aim_pages != policy_part(budget_share_pages())) {
        aim_pages = policy_part(budget_share_pages());
        set_limit(aim_pages);
    }
}

/* Charges for the pages by which the cache will grow, or stops it from growing. */
static void admit(uint64_t pages)
{
    follow_aim();
    uint64_t cached = page_table.counts[STANDING_CACHED];
    uint64_t growth = min_u64(pages, excess_u64(aim_pages, cached)), granted = budget_charge(growth);
    if (granted < growth && cached + granted < FLOOR_PAGES) {
        granted = min_u64(growth, FLOOR_PAGES - cached);
        budget_insist(granted);
    }
    if (granted < growth)
        set_limit(cached + granted);
    else if (cached + granted > limit_pages)
        set_limit(cached + granted + min_u64(budget_free_pages(), aim_pages - cached - granted));
}

void resident_request(const uint32_t *pages, uint32_t count)
{
    for (uint32_t i = 0; i < count; i++)
        pages_set_standing(pages[i], STANDING_ABSENT);
    admit(count);
    for (uint32_t i = 0; i < count; i++) {
        engine_request(pages[i]);
        pages_set_standing(pages[i], STANDING_CACHED);
        page_at(pages[i])->touched = true;
    }
    evict_victims();
}

void resident_adopt(uint32_t page, uint8_t flags)
{
    resident_request(&page, 1);
    journal_page(EVENT_ADOPT, page, flags);
    window_add(page);
}

static void withdraw(uint32_t page, enum standing standing)
{
    window_remove(page);
    engine_forget(page);
    pages_set_standing(page, standing);
    journal_page(EVENT_WITHDRAW, page, 0);
}

void resident_pin(uint32_t page)
{
    withdraw(page, STANDING_PINNED);
}

void resident_dismiss(uint32_t page)
{
    withdraw(page, STANDING_VICTIM);
    page_list_add(&engine_victims, page);
}

void resident_erase(uint32_t page)
{
    struct page *entry = page_at(page);
    if (entry->place == PLACE_LEAVING)
        evict_recall(page);
    if (entry->place == PLACE_PARKED)
        shelf_discard(entry->frame);
    window_remove(page);
    slots_free(entry->slot);
    pages_destroy(page);
}

void resident_discard(uint32_t page)
{
    const struct page *entry = page_at(page);
    if (entry->touched) {
        uint8_t flags = entry->standing == STANDING_ABSENT ? 0 : EVENT_WAS_RESIDENT;
        engine_forget(page);
        journal_page(EVENT_DISCARD, page, flags | (entry->prefetched ? EVENT_WASTED : 0));
    }
    resident_erase(page);
}

void resident_unpark(uint32_t page)
{
    page_at(page)->place = PLACE_MAPPED;
    shelf_restore(page_at(page)->frame, page_address(page));
}

void resident_fit(void)
{
    evict_victims();
    follow_aim();
    evict_park();
}

void resident_squeeze(uint64_t pages)
{
    while (limit_pages > policy_part(pages))
        set_limit(policy_part(pages));
    aim_pages = 0;
    evict_flush();
}

void resident_obey(void)
{
    if (!budget_refresh())
        return;
    journal_progress();
    if (pages_resident() > budget_share_pages()) {
        follow_aim();
        evict_flush();
    }
    resident_fit();
    budget_settle();
    journal_publish();
    budget_obeyed();
}

void resident_commit(void)
{
    shelf_finish_discards();
    resident_fit();
    budget_settle();
    journal_publish();
}
