#include "tests/unit/fake_pager.h"

#include <check.h>
#include <stdlib.h>
#include <string.h>

#include "runtime/residency/evict.h"
#include "runtime/residency/invariants.h"
#include "runtime/residency/policy.h"
#include "runtime/residency/resident.h"

/* Check's own assertions write to a file even when they hold. */
#define EXPECT(condition) ((condition) ? (void)0 : ck_abort_msg("not so: %s", #condition))

static void *allocate(void *block, size_t old_bytes, size_t new_bytes)
{
    char *moved = new_bytes ? calloc(1, new_bytes) : NULL;
    if (new_bytes && !moved)
        abort();
    if (moved && block)
        memcpy(moved, block, min_u64(old_bytes, new_bytes));
    free(block);
    return moved;
}

static struct fake_page *memory_of(struct fake_pager *fake, uint32_t page)
{
    uint64_t index = (page_address(&fake->residency.pages, page) - FAKE_BASE) / PAGE_BYTES;
    EXPECT(index < FAKE_PAGES && page < FAKE_PAGES);
    return &fake->memory[index];
}

static void unmap(void *context, const uint32_t *pages, uint32_t count)
{
    struct fake_pager *fake = context;
    EXPECT(count && count <= BATCH_PAGES);
    for (uint32_t i = 0; i < count; i++) {
        struct fake_page *memory = memory_of(fake, pages[i]);
        struct page *entry = residency_page(&fake->residency, pages[i]);
        EXPECT(memory == memory_of(fake, pages[0]) + i && memory->present);
        EXPECT(entry->standing != STANDING_PINNED && !entry->windowed);
        if (memory->busy)
            continue;
        fake->frames[pages[i]] = memory->bytes;
        memory->present = false;
        entry->place = PLACE_PARKED;
        entry->frame = pages[i];
    }
}

static bool can_park(void *context, uint32_t count)
{
    return count && !((struct fake_pager *)context)->frames_are_short;
}

static bool save(void *context, const uint32_t *pages, uint32_t count)
{
    struct fake_pager *fake = context;
    uint32_t taken = fake->store_fails ? count / 2 : count;
    EXPECT(count && count <= BATCH_PAGES);
    for (uint32_t i = 0; i < taken; i++) {
        struct page *entry = residency_page(&fake->residency, pages[i]);
        EXPECT(entry->place == PLACE_LEAVING && entry->frame == pages[i]);
        fake->slots[pages[i]] = fake->frames[pages[i]];
        fake->frames[pages[i]] = 0;
        entry->place = PLACE_STORED;
    }
    return taken == count;
}

static void fill(struct fake_pager *fake, uint32_t page, bool parked)
{
    struct fake_page *memory = memory_of(fake, page);
    EXPECT(!memory->present);
    memory->present = true;
    memory->bytes = parked ? fake->frames[page] : fake->slots[page];
    fake->frames[page] = 0;
}

static void map(void *context, const uint32_t *pages, uint32_t count)
{
    struct fake_pager *fake = context;
    EXPECT(count && count <= BATCH_PAGES);
    for (uint32_t i = 0; i < count; i++) {
        enum place place = residency_page(&fake->residency, pages[i])->place;
        EXPECT(place == PLACE_STORED || (place == PLACE_PARKED && count == 1));
        fill(fake, pages[i], place == PLACE_PARKED);
    }
}

static void release(void *context, uint32_t page)
{
    struct fake_pager *fake = context;
    fake->frames[page] = fake->slots[page] = 0;
}

static uint64_t uncharged_pages(void *context)
{
    const struct fake_pager *fake = context;
    return excess_u64(fake->gate_pages, pages_resident(&fake->residency.pages));
}

static uint64_t charge(void *context, uint64_t pages)
{
    return min_u64(pages, uncharged_pages(context));
}

static void insist(void *context, uint64_t pages)
{
    EXPECT(((struct fake_pager *)context)->residency.pages.counts[STANDING_CACHED] + pages <= FLOOR_PAGES);
}

/* Does what event.h tells a reader of the log to do. */
static void record(void *context, enum event_kind kind, uint32_t page, uint64_t value, uint8_t flags)
{
    struct fake_pager *fake = context;
    bool was_resident = flags & EVENT_WAS_RESIDENT;
    fake->events[kind]++;
    fake->wasted += (flags & EVENT_WASTED) != 0;
    if (kind <= EVENT_ADOPT) {
        EXPECT(cache_request(fake->replay, page) == (kind == EVENT_SOFT_FAULT ? CACHE_HIT : CACHE_MISS));
        fake->logged_resident += !was_resident;
    } else if (kind == EVENT_DISCARD || kind == EVENT_WITHDRAW) {
        cache_forget(fake->replay, page);
        fake->logged_resident -= was_resident;
    } else if (kind == EVENT_SHARE) {
        cache_resize(fake->replay, value);
    }
    fake->logged_resident += kind == EVENT_RESTORE;
    fake->logged_resident -= kind == EVENT_EVICT;
}

static void show_progress(void *context)
{
    (void)context;
}

static uint64_t time_ns(void *context)
{
    return ((struct fake_pager *)context)->now_ns;
}

static enum cache_result ask_policy(void *context, enum policy_step step, uint64_t value)
{
    struct cache *remote = ((struct fake_pager *)context)->remote;
    if (step != POLICY_FORGET)
        return step == POLICY_RESIZE ? cache_resize(remote, value) : cache_request(remote, (uint32_t)value);
    cache_forget(remote, (uint32_t)value);
    return CACHE_HIT;
}

static void fail_test(void *context, const char *text)
{
    (void)context;
    ck_abort_msg("%s", text);
}

static void drop_caches(struct fake_pager *fake)
{
    if (fake->replay)
        cache_destroy(fake->replay);
    if (fake->remote)
        cache_destroy(fake->remote);
}

static void start(struct fake_pager *fake)
{
    struct residency *residency = &fake->residency;
    const struct cache_hooks remote = { residency, allocate, policy_note_victim, policy_note_park,
                                        policy_note_fetch };
    drop_caches(fake);
    fake->logged_resident = 0;
    fake->replay =
        cache_create(fake->policy, &(struct cache_hooks){ .reallocate = allocate }, residency->settings.seed);
    if (!residency->settings.policy)
        fake->remote = cache_create(fake->policy, &remote, residency->settings.seed);
    residency_start(residency);
    resident_fit(residency);
}

struct fake_pager *fake_create(const struct memtide_policy *policy, struct residency_settings settings,
                               uint64_t share_pages)
{
    static const struct residency_actions actions = {
        .unmap = unmap,
        .can_park = can_park,
        .save = save,
        .map = map,
        .release = release,
        .charge = charge,
        .insist = insist,
        .uncharged_pages = uncharged_pages,
        .record = record,
        .show_progress = show_progress,
        .time_ns = time_ns,
        .ask_policy = ask_policy,
        .fail = fail_test,
    };
    struct fake_pager *fake = allocate(NULL, 0, sizeof *fake);
    fake->policy = policy;
    fake->gate_pages = SIZE_UNLIMITED;
    settings.hits = cache_policy_hits(policy);
    residency_init(&fake->residency, &settings, &actions, fake, allocate);
    regions_set(&fake->residency.regions,
                (struct region){ FAKE_BASE, fake_address(FAKE_PAGES), .flags = REGION_PAGED });
    fake->residency.share_pages = share_pages;
    start(fake);
    return fake;
}

void fake_destroy(struct fake_pager *fake)
{
    drop_caches(fake);
    residency_free(&fake->residency);
    free(fake);
}

bool fake_touch(struct fake_pager *fake, uint32_t thread, uint64_t index)
{
    struct fake_page *memory = &fake->memory[index];
    bool faults = !memory->present;
    if (faults) {
        uint32_t page = residency_missing_page(&fake->residency, fake_address(index));
        EXPECT(page != NO_PAGE);
        struct arrival arrival = residency_fault(&fake->residency, thread, page, EVENT_WRITE);
        EXPECT(!arrival.parked || arrival.frame == page);
        fill(fake, page, arrival.parked);
    }
    EXPECT(memory->bytes == memory->expected);
    memory->bytes = memory->expected = ++fake->writes;
    return faults;
}

void fake_free(struct fake_pager *fake, uint64_t first, uint64_t end)
{
    memset(&fake->memory[first], 0, (end - first) * sizeof *fake->memory);
    residency_discard(&fake->residency, fake_address(first), fake_address(end));
    resident_fit(&fake->residency);
}

void fake_fork(struct fake_pager *fake)
{
    evict_flush(&fake->residency);
    start(fake);
}

void fake_do_chores(struct fake_pager *fake)
{
    evict_write_behind(&fake->residency);
    evict_retry_if_due(&fake->residency);
}

void fake_check(const struct fake_pager *fake)
{
    const struct residency *residency = &fake->residency;
    const char *broken = invariants_of_counts(residency);
    if (broken || (broken = invariants_of_pages(residency)))
        ck_abort_msg("%s", broken);
    EXPECT(fake->logged_resident == pages_resident(&residency->pages));
    uint64_t present = 0;
    for (uint32_t page = 0; page < residency->pages.end; page++) {
        const struct page *entry = residency_page(residency, page);
        if (entry->place == PLACE_FREE)
            continue;
        const struct fake_page *memory = &fake->memory[entry->number - FAKE_BASE / PAGE_BYTES];
        uint64_t bytes = page_is_in_frame(entry) ? fake->frames[page] : fake->slots[page];
        EXPECT(memory->present == (entry->place == PLACE_MAPPED));
        EXPECT(memory->expected == (memory->present ? memory->bytes : bytes));
        EXPECT(cache_holds(fake->replay, page) == (entry->standing == STANDING_CACHED));
        present += memory->present;
    }
    for (const struct fake_page *memory = fake->memory; memory < fake->memory + FAKE_PAGES; memory++)
        present -= memory->present;
    EXPECT(!present);
}
