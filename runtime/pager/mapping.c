#include "runtime/pager/mapping.h"

#include <sys/mman.h>

#include "runtime/os/sys.h"
#include "runtime/os/uffd.h"
#include "runtime/residency/pins.h"
#include "runtime/residency/residency.h"
#include "runtime/residency/resident.h"
#include "runtime/transfer/frames.h"

static void unmap_files(const struct pager *pager, uint64_t start, uint64_t end)
{
    FOR_REGIONS_IN (part, &pager->residency.regions, start, end)
        if (part.file_distance)
            sys_call(SYS_munmap, part.start + part.file_distance, part.end - part.start);
}

static void announce(struct pager *pager, struct event event)
{
    journal_range(&pager->journal, event.kind, event.address, event.address + event.value, event.flags);
    if (pager->residency.settings.uses)
        description_follow(&pager->residency.details.mappings, &event);
}

static void forget(struct pager *pager, uint64_t start, uint64_t end)
{
    struct residency *residency = &pager->residency;
    FOR_PAGES_IN (at, &residency->pages, start, end)
        resident_discard(residency, at.page);
    FOR_REGIONS_IN (part, &residency->regions, start, end)
        if (part.flags & REGION_PAGED)
            announce(pager, (struct event){
                                .kind = EVENT_UNMAP, .address = part.start, .value = part.end - part.start });
    regions_set(&residency->regions, (struct region){ .start = start, .end = end });
}

void mapping_remove(struct pager *pager, uint64_t start, uint64_t end)
{
    unmap_files(pager, start, end);
    forget(pager, start, end);
}

static int take_on(struct pager *pager, struct region region, uint8_t event_flags)
{
    bool paged = region.flags & REGION_PAGED;
    int result = !paged ? 0
                 : region.end > ADDRESS_END
                     ? -ERANGE
                     : uffd_arm(pager->transfer.uffd, region.start, region.end - region.start);
    if (result)
        return result;
    regions_set(&pager->residency.regions, region);
    if (paged)
        announce(pager, (struct event){ .kind = EVENT_MAP,
                                        .address = region.start,
                                        .value = region.end - region.start,
                                        .flags = event_flags });
    return 0;
}

int mapping_add(struct pager *pager, struct region region, uint8_t event_flags)
{
    mapping_remove(pager, region.start, region.end);
    int result = take_on(pager, region, event_flags);
    if (!result && pager->future_locks)
        pins_change(&pager->residency, region.start, region.end, PIN_LOCK);
    return result;
}

int mapping_adopt(struct pager *pager, struct region region, uint8_t event_flags)
{
    unsigned char present[PAGE_BYTES] = { 0 };
    int result = mapping_add(pager, region, event_flags);
    for (uint64_t at = region.start, count; !result && at < region.end; at += count * PAGE_BYTES) {
        count = min_u64((region.end - at) / PAGE_BYTES, sizeof present);
        result = (int)sys_call(SYS_mincore, at, count * PAGE_BYTES, present);
        for (uint64_t i = 0; !result && i < count; i++)
            if (present[i] & 1)
                residency_adopt(&pager->residency, at + i * PAGE_BYTES);
    }
    return result;
}

/* The kernel does not carry the registration along. */
static void take_on_moved(struct pager *pager, struct region region)
{
    int result = take_on(pager, region, 0);
    if (result)
        link_die(&pager->link, "a mapping that mremap moved cannot be paged at its new address", result);
}

/* Where the file's own mapping lies once it has grown as the program's has. */
static uint64_t grow_file(struct pager *pager, uint64_t source, uint64_t old_bytes, uint64_t new_bytes)
{
    long result = sys_call(SYS_mremap, source, old_bytes, new_bytes, MREMAP_MAYMOVE);
    if (sys_failed(result))
        link_die(&pager->link, "a private mapping of a file cannot grow", result);
    return (uint64_t)result;
}

static void move_parts(struct pager *pager, uint64_t from, uint64_t bytes, uint64_t to)
{
    struct residency *residency = &pager->residency;
    FOR_REGIONS_IN (part, &residency->regions, from, from + bytes)
        regions_set(&residency->regions,
                    (struct region){ part.start - from + to, part.end - from + to, part.flags,
                                     part.file_distance ? part.file_distance + from - to : 0 });
    FOR_PAGES_IN (at, &residency->pages, from, from + bytes)
        pages_relocate(&residency->pages, at.page, at.next - PAGE_BYTES - from + to);
}

/* A range that was never touched can merge with the one that it leaves, which then loses its registration. */
static void keep_source(struct pager *pager, uint64_t start, uint64_t end)
{
    pins_change(&pager->residency, start, end, PIN_UNLOCK);
    FOR_REGIONS_IN (part, &pager->residency.regions, start, end)
        if (part.flags & REGION_PAGED)
            uffd_arm(pager->transfer.uffd, part.start, part.end - part.start);
}

/* The added end is like the last page before it, but for guards. */
static void grow(struct pager *pager, uint64_t old_end, uint64_t new_end)
{
    struct region last = regions_at(&pager->residency.regions, old_end - PAGE_BYTES);
    mapping_remove(pager, old_end, new_end);
    if (last.file_distance) {
        uint64_t source = last.start + last.file_distance;
        last.end = old_end;
        last.file_distance =
            grow_file(pager, source, old_end - last.start, new_end - last.start) - last.start;
        regions_set(&pager->residency.regions, last);
    }
    take_on_moved(pager, (struct region){ old_end, new_end, last.flags & ~(uint32_t)REGION_GUARDED,
                                          last.file_distance });
}

void mapping_move(struct pager *pager, uint64_t from, uint64_t old_bytes, uint64_t to, uint64_t new_bytes,
                  bool keeps_source)
{
    uint64_t kept_bytes = min_u64(old_bytes, new_bytes);
    mapping_remove(pager, from + kept_bytes, from + old_bytes);
    if (to != from) {
        mapping_remove(pager, to, to + new_bytes);
        move_parts(pager, from, kept_bytes, to);
        FOR_REGIONS_IN (part, &pager->residency.regions, to, to + kept_bytes)
            take_on_moved(pager, part);
        if (keeps_source)
            keep_source(pager, from, from + kept_bytes);
        else
            forget(pager, from, from + kept_bytes);
    }
    if (new_bytes > old_bytes && old_bytes)
        grow(pager, to + old_bytes, to + new_bytes);
    if (to >= MAPPINGS_START && to < MAPPINGS_END && !regions_at(&pager->residency.regions, to).flags)
        take_on(pager, (struct region){ to, to + new_bytes, REGION_FOREIGN, 0 }, 0);
}

void mapping_lock_all(struct pager *pager, int flags)
{
    pager->future_locks = flags & MCL_FUTURE ? flags : 0;
    frames_unlock(&pager->transfer);
    sys_call(SYS_munlock, ARENA_START, pager->arena.mapped_bytes);
    sys_call(SYS_munlock, THREADS_START, pager->threads.count * ENTRY_BLOCK_BYTES);
    if (!flags || flags & MCL_CURRENT)
        pins_change(&pager->residency, 0, ADDRESS_END, flags ? PIN_LOCK : PIN_UNLOCK);
}

void mapping_enter_child(struct pager *pager)
{
    struct residency *residency = &pager->residency;
    pager->future_locks = 0;
    FOR_REGIONS_IN (part, &residency->regions, 0, ADDRESS_END) {
        if (part.flags & (REGION_DONT_FORK | REGION_WIPE_ON_FORK))
            FOR_PAGES_IN (at, &residency->pages, part.start, part.end)
                resident_erase(residency, at.page);
        if (part.flags & REGION_DONT_FORK) {
            unmap_files(pager, part.start, part.end);
            regions_set(&residency->regions, (struct region){ .start = part.start, .end = part.end });
        } else if (part.flags & REGION_LOCKED) {
            regions_mark(&residency->regions, part.start, part.end, 0, REGION_LOCKED);
        }
    }
}

void mapping_announce_inherited(struct pager *pager)
{
    struct numbered_mappings *mappings = &pager->residency.details.mappings, old = *mappings;
    *mappings = (struct numbered_mappings){ .ranges.allocator = old.ranges.allocator };
    for (const struct region *range = old.ranges.items; range < old.ranges.items + old.ranges.count; range++)
        if (regions_at(&pager->residency.regions, range->start).flags & REGION_PAGED)
            announce(pager, description_inherit(range));
    description_free(&old);
}

int mapping_arm_all(const struct pager *pager)
{
    FOR_REGIONS_IN (part, &pager->residency.regions, 0, ADDRESS_END) {
        int result =
            part.flags & REGION_PAGED ? uffd_arm(pager->transfer.uffd, part.start, part.end - part.start) : 0;
        if (result)
            return result;
    }
    return 0;
}

void mapping_disarm_all(const struct pager *pager)
{
    FOR_REGIONS_IN (part, &pager->residency.regions, 0, ADDRESS_END)
        if (part.flags & REGION_PAGED)
            uffd_disarm(pager->transfer.uffd, part.start, part.end - part.start);
}
