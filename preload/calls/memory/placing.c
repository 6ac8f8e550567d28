#include "preload/calls/memory/placing.h"

#include <sys/mman.h>

#include "preload/gate/sites.h"
#include "runtime/os/sys.h"

static long map_at(uint64_t address, uint64_t bytes, int protection, int flags, bool for_program)
{
    if (for_program)
        return gate_call_now(
            CALL(SYS_mmap, address, bytes, (unsigned)protection, (unsigned)flags, UINT64_MAX));
    return sys_mmap(address, bytes, protection, flags, -1, 0);
}

long placing_map(uint64_t hint, uint64_t bytes, int protection, int flags, bool for_program)
{
    if (flags & (MAP_FIXED | MAP_FIXED_NOREPLACE | MAP_32BIT))
        return map_at(hint, bytes, protection, flags, for_program);
    /* A hint is honoured, unless it would block the growth of the heap or of memtide's own areas. */
    hint = page_floor(hint);
    bool hinted = hint && (hint + bytes <= OWN_START || hint >= MAPPINGS_START);
    long result = hinted ? map_at(hint, bytes, protection, flags | MAP_FIXED_NOREPLACE, false) : -EEXIST;
    uint64_t address =
        sys_failed(result) ? regions_place(gate_regions(), MAPPINGS_START, MAPPINGS_END, bytes) : 0;
    if (address)
        result = map_at(address, bytes, protection, flags | MAP_FIXED_NOREPLACE, false);
    if (!for_program)
        return sys_failed(result) ? map_at(0, bytes, protection, flags, false) : result;
    /* A filter may look at the flags, so it is shown the program's own; a length of 0 maps nothing. */
    long verdict = gate.is_filtered ? map_at(hint, 0, protection, flags, true) : -EINVAL;
    if (verdict == -EINVAL)
        return sys_failed(result) ? map_at(0, bytes, protection, flags, true) : result;
    if (!sys_failed(result))
        sys_call(SYS_munmap, result, bytes);
    return verdict;
}

/* With room for each part to grow meanwhile. One that later grows into the program's mapping fails. */
static bool meets_own_memory(uint64_t start, uint64_t end)
{
    enum { MARGIN_BYTES = 1 << 30 };
    const struct pager *pager = &gate.pager;
    const struct address_range parts[] = {
        { THREADS_START, THREADS_END },
        { ARENA_START, ARENA_START + pager->arena.mapped_bytes },
        { DOORBELL_START, FRAMES_START + pager->transfer.frames.count * PAGE_BYTES },
    };
    for (size_t i = 0; i < COUNT_OF(parts); i++)
        if (start < parts[i].end + MARGIN_BYTES && end > parts[i].start)
            return true;
    return false;
}

bool placing_prepare_to_replace(uint64_t start, uint64_t bytes)
{
    uint64_t end = start + page_ceiling(bytes);
    if (start % PAGE_BYTES || end <= start || end > ADDRESS_END)
        return false;
    if (meets_own_memory(start, end))
        gate_give_up("the program unmaps or replaces the addresses that memtide uses for itself", 0);
    sites_vacate(start, bytes);
    bool known = gate_knows_range(start, bytes);
    if (known)
        gate_take_turn();
    return known;
}

void placing_check_after_failure(uint64_t start, uint64_t bytes)
{
    struct region part;
    uint64_t end = start + page_ceiling(bytes);
    if (regions_first_in(gate_regions(), start, end, &part) &&
        sys_call(SYS_msync, part.start, PAGE_BYTES, MS_ASYNC) == -ENOMEM)
        gate_submit(REQUEST(REQUEST_UNMAPPED, start, end));
}
