#include "runtime/residency/policy.h"

#include "runtime/residency/window.h"

static void check(const struct residency *residency, enum cache_result result)
{
    if (result == CACHE_BAD_VICTIM)
        residency->actions->fail(residency->context,
                                 "the policy chose an invalid victim: a page that is not resident");
    if (result == CACHE_NO_MEMORY)
        residency->actions->fail(residency->context, "the policy is out of memory");
    if (result == CACHE_UNDECLARED)
        residency->actions->fail(residency->context, "the policy " CACHE_UNDECLARED_TEXT);
}

void policy_note_victim(void *context, uint32_t page)
{
    struct residency *residency = context;
    if (page >= residency->pages.end || residency_page(residency, page)->standing != STANDING_CACHED)
        check(residency, CACHE_BAD_VICTIM);
    pages_set_standing(&residency->pages, page, STANDING_VICTIM);
    page_list_add(residency->allocator, &residency->victims, page);
    window_note_victim(residency);
}

void policy_note_park(void *context, uint32_t page)
{
    struct residency *residency = context;
    if (page < residency->pages.end)
        page_list_add(residency->allocator, &residency->parks, page);
}

void policy_note_fetch(void *context, uint64_t address)
{
    struct policy_details *details = &((struct residency *)context)->details;
    if (details->wanted_count < COUNT_OF(details->wanted) && address < ADDRESS_END)
        details->wanted[details->wanted_count++] = page_floor(address);
}

void policy_start(struct residency *residency)
{
    const struct cache_hooks hooks = { residency, residency->allocator, policy_note_victim, policy_note_park,
                                       NULL };
    const struct residency_settings *settings = &residency->settings;
    residency->parks.count = 0;
    if (settings->policy && !(residency->cache = cache_create(settings->policy, &hooks, settings->seed)))
        check(residency, CACHE_NO_MEMORY);
}

void policy_drain(struct residency *residency)
{
    if (!residency->cache)
        return;
    check(residency, cache_resize(residency->cache, 0));
    cache_destroy(residency->cache);
    residency->cache = NULL;
}

static enum cache_result ask(const struct residency *residency, enum policy_step step, uint64_t value)
{
    return residency->actions->ask_policy(residency->context, step, value);
}

static void describe(struct residency *residency, uint32_t page, enum event_kind kind)
{
    struct policy_details *details = &residency->details;
    struct page *entry = residency_page(residency, page);
    details->request =
        description_of(&details->mappings, &(struct event){ .address = page_address(&residency->pages, page),
                                                            .thread = details->thread,
                                                            .kind = (uint8_t)kind,
                                                            .flags = details->flags });
    entry->clean = residency->settings.uses & MEMTIDE_USES_DIRTY && kind != EVENT_ADOPT &&
                   !details->request.is_write && (entry->clean || kind != EVENT_SOFT_FAULT);
}

void policy_request(struct residency *residency, uint32_t page, enum event_kind kind)
{
    if (residency->settings.uses)
        describe(residency, page, kind);
    check(residency,
          residency->cache ? cache_request(residency->cache, page) : ask(residency, POLICY_REQUEST, page));
}

void policy_resize(struct residency *residency, uint64_t capacity_pages)
{
    check(residency, residency->cache ? cache_resize(residency->cache, capacity_pages)
                                      : ask(residency, POLICY_RESIZE, capacity_pages));
}

void policy_forget(struct residency *residency, uint32_t page)
{
    if (residency->cache)
        cache_forget(residency->cache, page);
    else
        check(residency, ask(residency, POLICY_FORGET, page));
}
