#include "runtime/pager/memory.h"

#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>

#include "runtime/pager/layout.h"
#include "runtime/pager/link.h"
#include "runtime/pager/sys.h"

static long call_past_limits(long number, uint64_t a, uint64_t b, uint64_t c, long d, long e)
{
    static const int resources[] = { RLIMIT_AS, RLIMIT_DATA };
    struct rlimit limits[COUNT_OF(resources)] = { 0 };
    long result = sys_call(number, a, b, c, d, e);
    if (result != -ENOMEM)
        return result;
    for (size_t i = 0; i < COUNT_OF(resources); i++) {
        sys_call(SYS_getrlimit, resources[i], &limits[i]);
        struct rlimit lifted = { limits[i].rlim_max, limits[i].rlim_max };
        sys_call(SYS_setrlimit, resources[i], &lifted);
    }
    result = sys_call(number, a, b, c, d, e);
    for (size_t i = 0; i < COUNT_OF(resources); i++)
        sys_call(SYS_setrlimit, resources[i], &limits[i]);
    return result;
}

long memory_map(uint64_t address, uint64_t bytes, int flags, int descriptor)
{
    return call_past_limits(SYS_mmap, address, bytes, PROT_READ | PROT_WRITE, flags, descriptor);
}

void *memory_reallocate(void *block, size_t old_bytes, size_t new_bytes)
{
    uint64_t old_room = block ? page_ceiling(old_bytes) : 0, new_room = page_ceiling(new_bytes);
    if (!new_room) {
        if (old_room)
            sys_call(SYS_munmap, block, old_room);
        return NULL;
    }
    long result = (long)block;
    if (!old_room)
        result = memory_map(0, new_room, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1);
    else if (new_room != old_room)
        result = call_past_limits(SYS_mremap, (uint64_t)block, old_room, new_room, MREMAP_MAYMOVE, 0);
    if (sys_failed(result) || !result)
        return NULL;
    /* A huge page would make an array's unused room resident. */
    if (new_room != old_room && new_room >= 256 * PAGE_BYTES)
        sys_call(SYS_madvise, result, new_room, MADV_NOHUGEPAGE);
    if (new_bytes < old_bytes)
        memset((char *)result + new_bytes, 0, new_room - new_bytes);
    return (void *)result;
}

void *memory_grow(void *items, uint32_t *room, uint64_t needed, size_t item_bytes)
{
    enum { LEAST_BYTES = 64 << 10 };
    if (needed <= *room)
        return items;
    uint64_t new_room = max_u64(max_u64(needed, *room + *room / 2ULL), LEAST_BYTES / item_bytes);
    new_room = min_u64(new_room, UINT32_MAX);
    items = needed > new_room ? NULL : memory_reallocate(items, *room * item_bytes, new_room * item_bytes);
    if (!items)
        link_die("the pager has no memory for its own tables; raise the limit on address space", -ENOMEM);
    *room = (uint32_t)new_room;
    return items;
}
