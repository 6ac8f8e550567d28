#include "runtime/pager/mapping.h"

#include <sys/mman.h>

#include "runtime/common/tasks.h"
#include "runtime/pager/evict.h"
#include "runtime/pager/journal.h"
#include "runtime/pager/link.h"
#include "runtime/pager/pages.h"
#include "runtime/pager/pins.h"
#include "runtime/pager/prefetch.h"
#include "runtime/pager/regions.h"
#include "runtime/pager/resident.h"
#include "runtime/pager/shelf.h"
#include "runtime/pager/sys.h"
#include "runtime/pager/uffd.h"

/* Newer than some systems' headers. */
enum {
    ADVICE_DONTNEED_LOCKED = 24,
    ADVICE_COLLAPSE = 25,
    ADVICE_GUARD_INSTALL = 102,
    ADVICE_GUARD_REMOVE = 103
};

static int future_locks;

static void forget(uint64_t start, uint64_t end)
{
    pages_visit(start, end, resident_discard);
    FOR_REGIONS_IN (part, start, end)
        if (part.flags & REGION_PAGED)
            journal_range(EVENT_UNMAP, part.start, part.end, 0);
    regions_set(start, end, 0);
}

static int take_on(uint64_t start, uint64_t end, uint32_t flags, uint8_t event_flags)
{
    int result = uffd_arm(start, end - start);
    if (result)
        return result;
    regions_set(start, end, flags);
    journal_range(EVENT_MAP, start, end, event_flags);
    return 0;
}

static long map_in_region(uint64_t hint, uint64_t bytes, int protection, int flags)
{
    /* A hint is honoured, unless it would block the growth of the shelf or the heap. */
    bool hinted = hint && (hint + bytes <= DOORBELL_START || hint >= MAPPINGS_START);
    long result =
        hinted ? sys_call(SYS_mmap, hint, bytes, protection, flags | MAP_FIXED_NOREPLACE, -1) : -EEXIST;
    uint64_t address = sys_failed(result) ? regions_place(bytes) : 0;
    if (address)
        result = sys_call(SYS_mmap, address, bytes, protection, flags | MAP_FIXED_NOREPLACE, -1);
    return sys_failed(result) ? sys_call(SYS_mmap, 0, bytes, protection, flags, -1) : result;
}

long mapping_map(uint64_t hint, uint64_t bytes, int protection, int flags, uint8_t event_flags)
{
    long result = flags & (MAP_FIXED | MAP_FIXED_NOREPLACE | MAP_32BIT)
                      ? sys_call(SYS_mmap, hint, bytes, protection, flags, -1)
                      : map_in_region(page_floor(hint), bytes, protection, flags);
    uint64_t start = (uint64_t)result, end = start + bytes;
    if (sys_failed(result))
        return result;
    forget(start, end);
    if (end > ADDRESS_END)
        return result;
    if (take_on(start, end, REGION_PAGED, event_flags)) {
        sys_call(SYS_munmap, start, bytes);
        return -ENOMEM;
    }
    if (future_locks)
        pins_change(start, end, PIN_LOCK);
    return result;
}

long mapping_unmap(uint64_t start, uint64_t bytes)
{
    long result = sys_call(SYS_munmap, start, bytes);
    if (!result)
        forget(start, start + bytes);
    return result;
}

/* A move drops the registration of the whole mapping that it ends up in, so one that merged with a paged
 * neighbour would turn the neighbour's evicted pages into zeros. A flag that no other paged mapping has
 * keeps it apart until it is registered again. */
static long move_apart(uint64_t start, uint64_t old_bytes, uint64_t new_bytes, int flags, uint64_t target)
{
    FOR_REGIONS_IN (part, start, start + old_bytes)
        if (part.flags & REGION_PAGED &&
            sys_call(SYS_madvise, part.start, part.end - part.start, MADV_SEQUENTIAL))
            return -ENOMEM;
    return sys_call(SYS_mremap, start, old_bytes, new_bytes, flags, target);
}

static void allow_merging(uint64_t start, uint64_t bytes)
{
    FOR_REGIONS_IN (part, start, start + bytes)
        if (part.flags & REGION_PAGED)
            sys_call(SYS_madvise, part.start, part.end - part.start, MADV_NORMAL);
}

/* As mremap, but a mapping that has to move stays in the region. */
static long remap_in_region(uint64_t start, uint64_t old_bytes, uint64_t new_bytes)
{
    long result = sys_call(SYS_mremap, start, old_bytes, new_bytes, 0);
    if (result != -ENOMEM)
        return result;
    /* MREMAP_FIXED would destroy whatever lay there unseen, so claim the place first. */
    long target = map_in_region(0, new_bytes, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE);
    if (sys_failed(target))
        return move_apart(start, old_bytes, new_bytes, MREMAP_MAYMOVE, 0);
    result = move_apart(start, old_bytes, new_bytes, MREMAP_MAYMOVE | MREMAP_FIXED, (uint64_t)target);
    if (sys_failed(result))
        sys_call(SYS_munmap, target, new_bytes);
    /* The claim counts against the limit on address space. */
    return result == -ENOMEM ? move_apart(start, old_bytes, new_bytes, MREMAP_MAYMOVE, 0) : result;
}

static void record_move(uint64_t from, uint64_t kept_bytes, uint64_t to, uint64_t new_bytes, uint32_t flags)
{
    forget(to, to + new_bytes);
    if (!(flags & REGION_PAGED)) {
        regions_set(to, to + new_bytes, to >= MAPPINGS_START && to < MAPPINGS_END ? REGION_FOREIGN : 0);
        return;
    }
    /* The kernel does not carry the registration along. Guards are the one flag that varies within a mapping.
     */
    flags &= ~(uint32_t)REGION_GUARDED;
    int result = to + new_bytes > ADDRESS_END ? -ERANGE : take_on(to, to + new_bytes, flags, 0);
    if (result)
        link_die("a mapping that mremap moved cannot be paged at its new address", result);
    FOR_REGIONS_IN (part, from, from + kept_bytes)
        if (part.flags & REGION_GUARDED)
            regions_set(part.start - from + to, part.end - from + to, flags | REGION_GUARDED);
    for (uint32_t page; (page = pages_first_in(from, from + kept_bytes)) != NO_PAGE;) {
        uint64_t skipped = page_address(page) - from;
        pages_relocate(page, to + skipped);
        from += skipped;
        to += skipped;
        kept_bytes -= skipped;
    }
}

static long remap(uint64_t start, uint64_t old_bytes, uint64_t new_bytes, int flags, uint64_t target)
{
    uint32_t region_flags = regions_flags_at(start);
    long result;
    if (!flags)
        result = sys_call(SYS_mremap, start, old_bytes, new_bytes, 0);
    else if (flags == MREMAP_MAYMOVE && region_flags & REGION_PAGED)
        result = remap_in_region(start, old_bytes, new_bytes);
    else
        result = move_apart(start, old_bytes, new_bytes, flags, target);
    if (sys_failed(result))
        return result;
    if ((uint64_t)result != start) {
        record_move(start, min_u64(old_bytes, new_bytes), (uint64_t)result, new_bytes,
                    region_flags & ~(uint32_t)REGION_STATIC);
        if (flags & MREMAP_DONTUNMAP)
            pins_change(start, start + old_bytes, PIN_UNLOCK);
        else
            forget(start, start + old_bytes);
    } else if (new_bytes <= old_bytes) {
        forget(start + new_bytes, start + old_bytes);
    } else {
        record_move(start, 0, start + old_bytes, new_bytes - old_bytes, region_flags);
    }
    return result;
}

/* A move onto memory that is in use is atomic for other threads. They may touch the target before it is
 * registered again, and would find zeros where a page is evicted. */
static bool may_be_watched(uint64_t start, uint64_t target, uint64_t new_bytes)
{
    enum { CALLER_AND_PAGER = 2 };
    struct task_facts facts;
    bool in_use = pages_first_in(target, target + new_bytes) != NO_PAGE || page_is_present(target);
    return regions_flags_at(start) & REGION_PAGED && in_use &&
           (!tasks_look((uint32_t)run_link.pid, (uint32_t)run_link.pid, &facts) ||
            facts.threads > CALLER_AND_PAGER);
}

long mapping_remap(uint64_t start, uint64_t old_bytes, uint64_t new_bytes, int flags, uint64_t target)
{
    bool watched = flags & MREMAP_FIXED && may_be_watched(start, target, new_bytes);
    bool lends_lock = watched && !(regions_flags_at(start) & REGION_LOCKED);
    if (watched) {
        evict_flush();
        pins_change(start, start + old_bytes, PIN_LOCK);
        prefetch_pinned(start, start + min_u64(old_bytes, new_bytes));
    }
    long result = remap(start, old_bytes, new_bytes, flags, target);
    bool moved = !sys_failed(result) && (uint64_t)result != start;
    allow_merging(start, old_bytes);
    if (moved)
        allow_merging((uint64_t)result, new_bytes);
    if (lends_lock)
        pins_change(moved ? target : start, moved ? target + new_bytes : start + old_bytes, PIN_UNLOCK);
    return result;
}

struct advice_rule {
    int advice;
    int given;     /* what the kernel is told instead */
    bool discards; /* the contents go */
    uint32_t sets;
    uint32_t clears;
};

/* MADV_FREE may keep the contents or not; dropping them at once is allowed, and repeatable. */
static const struct advice_rule advice_rules[] = {
    { MADV_DONTNEED, MADV_DONTNEED, .discards = true },
    { MADV_FREE, MADV_DONTNEED, .discards = true },
    { ADVICE_DONTNEED_LOCKED, ADVICE_DONTNEED_LOCKED, .discards = true },
    { ADVICE_GUARD_INSTALL, ADVICE_GUARD_INSTALL, .discards = true, .sets = REGION_GUARDED },
    { ADVICE_GUARD_REMOVE, ADVICE_GUARD_REMOVE, .clears = REGION_GUARDED },
    { MADV_DONTFORK, MADV_DONTFORK, .sets = REGION_DONT_FORK },
    { MADV_DOFORK, MADV_DOFORK, .clears = REGION_DONT_FORK },
    { MADV_WIPEONFORK, MADV_WIPEONFORK, .sets = REGION_WIPE_ON_FORK },
    { MADV_KEEPONFORK, MADV_KEEPONFORK, .clears = REGION_WIPE_ON_FORK },
    { MADV_SEQUENTIAL, MADV_NORMAL, .discards = false }, /* see move_apart */
    { MADV_HUGEPAGE, MADV_NOHUGEPAGE, .discards = false },
    { ADVICE_COLLAPSE, MADV_NOHUGEPAGE, .discards = false },
};

static const struct advice_rule *rule_for(int advice)
{
    for (size_t i = 0; i < COUNT_OF(advice_rules); i++)
        if (advice_rules[i].advice == advice)
            return &advice_rules[i];
    return NULL;
}

bool mapping_minds_advice(int advice)
{
    return rule_for(advice);
}

static void discard_contents(uint32_t page)
{
    uint64_t address = page_address(page);
    bool pinned = page_at(page)->user_pinned;
    resident_discard(page);
    if (pinned)
        pins_change(address, address + PAGE_BYTES, PIN_FOR_USER);
}

static long advise_part(const struct region *part, const struct advice_rule *rule)
{
    bool paged = part->flags & REGION_PAGED;
    long result =
        sys_call(SYS_madvise, part->start, part->end - part->start, paged ? rule->given : rule->advice);
    if (!paged || result)
        return result;
    if (rule->discards)
        pages_visit(part->start, part->end, discard_contents);
    if (rule->sets || rule->clears)
        regions_set(part->start, part->end, (part->flags | rule->sets) & ~rule->clears);
    return 0;
}

/* As the kernel does: in order of address, past holes, and up to the first other error. */
long mapping_advise(uint64_t start, uint64_t bytes, int advice)
{
    long outcome = 0;
    for (uint64_t end = start + bytes; start < end;) {
        struct region part = { end, end, 0 };
        regions_first_in(start, end, &part);
        if (part.start > start)
            part = (struct region){ start, part.start, 0 };
        long result = advise_part(&part, rule_for(advice));
        if (result && result != -ENOMEM)
            return result;
        outcome = result ? result : outcome;
        start = part.end;
    }
    return outcome;
}

long mapping_adopt(uint64_t start, uint64_t end, uint8_t event_flags)
{
    static unsigned char present[PAGE_BYTES];
    forget(start, end);
    int result =
        take_on(start, end, REGION_PAGED | (event_flags & EVENT_STATIC ? REGION_STATIC : 0), event_flags);
    if (!result && future_locks)
        pins_change(start, end, PIN_LOCK);
    for (uint64_t count; !result && start < end; start += count * PAGE_BYTES) {
        count = min_u64((end - start) / PAGE_BYTES, sizeof present);
        result = (int)sys_call(SYS_mincore, start, count * PAGE_BYTES, present);
        for (uint64_t i = 0; !result && i < count; i++)
            if (present[i] & 1) {
                uint32_t page = pages_obtain(start + i * PAGE_BYTES);
                page_at(page)->place = PLACE_MAPPED;
                resident_adopt(page, 0);
                if (pins_cover(page))
                    resident_pin(page);
            }
    }
    return result;
}

void mapping_disown(uint64_t start, uint64_t end)
{
    FOR_REGIONS_IN (part, start, end)
        if (part.flags & REGION_STATIC)
            forget(part.start, part.end);
}

void mapping_replaced(uint64_t start, uint64_t end)
{
    record_move(start, 0, start, end - start, 0);
}

void mapping_lock_all(int flags)
{
    future_locks = flags & MCL_FUTURE ? flags : 0;
    shelf_unlock();
    if (!flags || flags & MCL_CURRENT)
        pins_change(0, ADDRESS_END, flags ? PIN_LOCK : PIN_UNLOCK);
}

int mapping_future_locks(void)
{
    return future_locks;
}

void mapping_enter_child(void)
{
    future_locks = 0;
    FOR_REGIONS_IN (part, 0, ADDRESS_END) {
        if (part.flags & (REGION_DONT_FORK | REGION_WIPE_ON_FORK))
            pages_visit(part.start, part.end, resident_erase);
        if (part.flags & (REGION_DONT_FORK | REGION_LOCKED))
            regions_set(part.start, part.end, part.flags & REGION_DONT_FORK ? 0 : part.flags ^ REGION_LOCKED);
    }
}
