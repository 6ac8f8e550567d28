/* mremap. A move drops the registration with the userfaultfd, and until the pager has made it again the
 * evicted pages read as zeros. All of the care here is for that moment. */
#include <sys/mman.h>

#include "preload/calls/memory/locking.h"
#include "preload/calls/memory/placing.h"
#include "preload/gate/program_memory.h"
#include "preload/gate/sites.h"
#include "runtime/os/sys.h"
#include "runtime/os/uffd.h"

struct remap {
    uint64_t start, old_bytes, new_bytes, flags, target;
};

static long ask_kernel(const struct remap *remap, uint64_t flags, uint64_t target)
{
    return gate_call_now(CALL(SYS_mremap, remap->start, remap->old_bytes, remap->new_bytes, flags, target));
}

static int order_of(uint32_t flags)
{
    return flags & REGION_SEQUENTIAL ? MADV_SEQUENTIAL : flags & REGION_RANDOM ? MADV_RANDOM : MADV_NORMAL;
}

/* A bit for each advice on the order of access that paged memory in the range has. */
static unsigned orders_in(uint64_t start, uint64_t end)
{
    unsigned orders = 0;
    FOR_REGIONS_IN (part, gate_regions(), start, end)
        orders |= part.flags & REGION_PAGED ? 1U << order_of(part.flags) : 0;
    return orders;
}

static void restore_order(uint64_t start, uint64_t bytes)
{
    FOR_REGIONS_IN (part, gate_regions(), start, start + bytes)
        if (part.flags & REGION_PAGED)
            sys_call(SYS_madvise, part.start, part.end - part.start, order_of(part.flags));
}

/* The registration goes for the whole mapping that the move ends up in, so one that merged with a paged
 * neighbour would turn the neighbour's evicted pages into zeros. Mappings with different advice do not merge,
 * and of the three orders of access there is always one that neither neighbour has. */
static long move_apart(const struct remap *remap, uint64_t flags, uint64_t target)
{
    _Static_assert(MADV_NORMAL == 0 && MADV_RANDOM == 1 && MADV_SEQUENTIAL == 2, "orders are bit numbers");
    uint64_t end = remap->start + min_u64(remap->old_bytes, remap->new_bytes),
             after = target + remap->new_bytes;
    unsigned own = orders_in(remap->start, end);
    unsigned taken = flags & MREMAP_FIXED
                         ? orders_in(target - PAGE_BYTES, target) | orders_in(after, after + PAGE_BYTES)
                         : orders_in(0, ADDRESS_END);
    int order = __builtin_ctz(~taken);
    /* Several mappings, which one advice would join. The kernel moves no such range that is registered. */
    if (own & (own - 1))
        return -EFAULT;
    if (own && order > MADV_SEQUENTIAL)
        return -ENOMEM;
    FOR_REGIONS_IN (part, gate_regions(), remap->start, remap->start + remap->old_bytes)
        if (part.flags & REGION_PAGED && own & taken && 1U << order_of(part.flags) == own &&
            sys_call(SYS_madvise, part.start, part.end - part.start, order))
            return -ENOMEM;
    return ask_kernel(remap, flags, target);
}

/* A mapping that has to move stays in the region. */
static long move_within_region(const struct remap *remap)
{
    long result = ask_kernel(remap, 0, 0);
    if (result != -ENOMEM)
        return result;
    /* MREMAP_FIXED would destroy whatever lay there unseen, so claim the place first. */
    long target =
        placing_map(0, remap->new_bytes, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, false);
    if (sys_failed(target))
        return move_apart(remap, MREMAP_MAYMOVE, 0);
    result = move_apart(remap, MREMAP_MAYMOVE | MREMAP_FIXED, (uint64_t)target);
    if (sys_failed(result))
        sys_call(SYS_munmap, target, remap->new_bytes);
    /* The claim counts against the limit on address space. */
    return result == -ENOMEM ? move_apart(remap, MREMAP_MAYMOVE, 0) : result;
}

/* A move onto memory that is in use is atomic for other threads, who may touch the target at once. */
static bool may_be_watched(const struct remap *remap)
{
    const struct page_table *table = &gate.pager.residency.pages;
    return remap->flags & MREMAP_FIXED && thread_table_count_live(&gate.pager.threads) > 1 &&
           (pages_first_in(table, remap->target, remap->target + remap->new_bytes) != NO_PAGE ||
            page_is_present(remap->target));
}

static void load_whole(const struct remap *remap, const struct region *source)
{
    uint64_t kept_bytes = min_u64(remap->old_bytes, remap->new_bytes);
    gate_submit(REQUEST(REQUEST_PIN, remap->start, remap->start + remap->old_bytes, PIN_LOCK));
    gate_submit(REQUEST(REQUEST_LOAD_PINNED, remap->start, remap->start + kept_bytes));
    if (source->file_distance)
        program_touch(remap->start, kept_bytes);
    gate_take_turn();
}

static void note_failure(const struct remap *remap)
{
    if (remap->flags & MREMAP_FIXED)
        placing_check_after_failure(remap->target, remap->new_bytes);
    if (remap->new_bytes < remap->old_bytes)
        placing_check_after_failure(remap->start + remap->new_bytes, remap->old_bytes - remap->new_bytes);
}

static long remap_known(const struct remap *remap)
{
    struct region source = regions_at(gate_regions(), remap->start);
    bool paged = source.flags & REGION_PAGED;
    /* Both ranges would need the file's own mapping. Linux refused this too, before 5.13. */
    if (source.file_distance && remap->flags & MREMAP_DONTUNMAP)
        return -EINVAL;
    gate_take_turn();
    bool watched = paged && may_be_watched(remap);
    if (watched)
        load_whole(remap, &source);
    long result = !remap->flags                             ? ask_kernel(remap, 0, 0)
                  : remap->flags == MREMAP_MAYMOVE && paged ? move_within_region(remap)
                                                            : move_apart(remap, remap->flags, remap->target);
    bool failed = sys_failed(result);
    uint64_t start = failed ? remap->start : (uint64_t)result,
             bytes = failed ? remap->old_bytes : remap->new_bytes;
    if (failed)
        note_failure(remap);
    else
        gate_submit(REQUEST(REQUEST_MOVED, remap->start, remap->old_bytes, start, bytes,
                            remap->flags & MREMAP_DONTUNMAP));
    if (remap->flags && start != remap->start)
        restore_order(remap->start, remap->old_bytes);
    if (remap->flags)
        restore_order(start, bytes);
    if (watched && !(source.flags & REGION_LOCKED))
        gate_submit(REQUEST(REQUEST_PIN, start, start + bytes, PIN_UNLOCK));
    return result;
}

long call_mremap(struct gate_thread *thread, const struct system_call *call)
{
    const struct remap remap = { call->value[0], page_ceiling(call->value[1]), page_ceiling(call->value[2]),
                                 call->value[3], call->value[4] };
    (void)thread;
    gate_lock();
    sites_vacate(remap.start, remap.old_bytes);
    bool known = remap.flags & MREMAP_FIXED && placing_prepare_to_replace(remap.target, remap.new_bytes);
    known |= gate_knows_range(remap.start, remap.old_bytes);
    long result = known ? remap_known(&remap) : gate_call_now(call);
    bool locked =
        known && !sys_failed(result) && regions_at(gate_regions(), (uint64_t)result).flags & REGION_LOCKED;
    gate_unlock();
    if (locked && remap.new_bytes > remap.old_bytes)
        locking_populate((uint64_t)result + remap.old_bytes, remap.new_bytes - remap.old_bytes);
    return result;
}
