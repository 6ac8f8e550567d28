#include "runtime/residency/resident.h"

#include "runtime/residency/evict.h"
#include "runtime/residency/policy.h"
#include "runtime/residency/window.h"

/* Pages that cannot leave take their room from the policy. Those that the store refused do not: evicting
 * others for their sake would only strand those too. */
static uint64_t policy_part(const struct residency *residency, uint64_t pages)
{
    uint64_t fixed = residency->pages.counts[STANDING_PINNED] + residency->pages.counts[STANDING_OVERDUE];
    return pages == SIZE_UNLIMITED ? pages : max_u64(FLOOR_PAGES, excess_u64(pages, fixed));
}

/* The one place where the policy's capacity changes. A deep shrink goes in steps, so that the first pages
 * leave before the last are chosen. */
static void set_limit(struct residency *residency, uint64_t pages)
{
    enum { STEP_PAGES = 4096 };
    while (pages != residency->limit_pages) {
        residency->limit_pages =
            max_u64(pages, excess_u64(residency->pages.counts[STANDING_CACHED], STEP_PAGES));
        residency->actions->record(residency->context, EVENT_SHARE, NO_PAGE, residency->limit_pages, 0);
        window_resize(residency);
        policy_resize(residency, residency->limit_pages);
        evict_victims(residency);
    }
}

void resident_start(struct residency *residency, uint64_t inherited_pages)
{
    residency->limit_pages = residency->aim_pages = 0;
    policy_start(residency);
    set_limit(residency, max_u64(inherited_pages, residency->share_pages));
}

void resident_follow_share(struct residency *residency)
{
    /* A victim that cannot leave lowers the aim again. */
    while (residency->aim_pages != policy_part(residency, residency->share_pages)) {
        residency->aim_pages = policy_part(residency, residency->share_pages);
        set_limit(residency, residency->aim_pages);
    }
}

/* Charges for the pages by which the cache will grow, or stops it from growing. */
static void admit(struct residency *residency, uint64_t pages)
{
    const struct residency_actions *actions = residency->actions;
    resident_follow_share(residency);
    uint64_t cached = residency->pages.counts[STANDING_CACHED];
    uint64_t growth = min_u64(pages, excess_u64(residency->aim_pages, cached));
    uint64_t granted = actions->charge(residency->context, growth);
    if (granted < growth && cached + granted < FLOOR_PAGES) {
        granted = min_u64(growth, FLOOR_PAGES - cached);
        actions->insist(residency->context, granted);
    }
    uint64_t needed = cached + granted;
    if (granted < growth)
        set_limit(residency, needed);
    else if (needed > residency->limit_pages)
        set_limit(residency, needed + min_u64(actions->uncharged_pages(residency->context),
                                              residency->aim_pages - needed));
}

void resident_request(struct residency *residency, const uint32_t *pages, uint32_t count,
                      enum event_kind kind)
{
    for (uint32_t i = 0; i < count; i++)
        pages_set_standing(&residency->pages, pages[i], STANDING_ABSENT);
    admit(residency, count);
    for (uint32_t i = 0; i < count; i++) {
        policy_request(residency, pages[i], kind);
        pages_set_standing(&residency->pages, pages[i], STANDING_CACHED);
        residency_page(residency, pages[i])->touched = true;
    }
    evict_victims(residency);
}

static void stop_watching_writes(struct residency *residency, uint32_t page)
{
    struct page *entry = residency_page(residency, page);
    if (entry->clean && entry->place == PLACE_MAPPED)
        residency->actions->allow_writes(residency->context, page);
    entry->clean = false;
}

void resident_adopt(struct residency *residency, uint32_t page, uint8_t flags)
{
    stop_watching_writes(residency, page);
    resident_request(residency, &page, 1, EVENT_ADOPT);
    residency_record(residency, EVENT_ADOPT, page, flags);
    window_add(residency, page);
}

static void withdraw(struct residency *residency, uint32_t page, enum standing standing)
{
    window_remove(residency, page);
    policy_forget(residency, page);
    pages_set_standing(&residency->pages, page, standing);
    residency_record(residency, EVENT_WITHDRAW, page, 0);
}

void resident_pin(struct residency *residency, uint32_t page)
{
    /* The kernel writes to some of these without waiting for the pager. */
    stop_watching_writes(residency, page);
    withdraw(residency, page, STANDING_PINNED);
}

void resident_dismiss(struct residency *residency, uint64_t start, uint64_t end)
{
    FOR_PAGES_IN (at, &residency->pages, start, end)
        if (residency_page(residency, at.page)->standing == STANDING_CACHED) {
            withdraw(residency, at.page, STANDING_VICTIM);
            page_list_add(residency->allocator, &residency->victims, at.page);
        }
    evict_victims(residency);
    evict_flush(residency);
}

void resident_erase(struct residency *residency, uint32_t page)
{
    if (residency_page(residency, page)->place == PLACE_LEAVING)
        evict_recall(residency, page);
    residency->actions->release(residency->context, page);
    window_forget(residency, page);
    pages_destroy(&residency->pages, page);
}

void resident_discard(struct residency *residency, uint32_t page)
{
    const struct page *entry = residency_page(residency, page);
    if (entry->touched) {
        uint8_t flags = entry->standing == STANDING_ABSENT ? 0 : EVENT_WAS_RESIDENT;
        policy_forget(residency, page);
        residency_record(residency, EVENT_DISCARD, page, flags | (entry->prefetched ? EVENT_WASTED : 0));
    }
    resident_erase(residency, page);
}

void resident_unpark(struct residency *residency, uint32_t page)
{
    residency->actions->map(residency->context, &page, 1);
    residency_page(residency, page)->place = PLACE_MAPPED;
}

void resident_fit(struct residency *residency)
{
    evict_victims(residency);
    resident_follow_share(residency);
    evict_park(residency);
}

void resident_squeeze(struct residency *residency, uint64_t pages)
{
    while (residency->limit_pages > policy_part(residency, pages))
        set_limit(residency, policy_part(residency, pages));
    residency->aim_pages = 0;
    evict_flush(residency);
}
