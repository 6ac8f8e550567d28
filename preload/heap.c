/* The program break. It is kept here, and the heap is an ordinary paged mapping. */
#include <malloc.h>
#include <sys/mman.h>

#include "preload/hooks.h"
#include "preload/symbols.h"
#include "runtime/pager/layout.h"
#include "runtime/pager/mapping.h"
#include "runtime/pager/request.h"
#include "runtime/pager/sys.h"

extern void *__curbrk;

static uint64_t lowest = HEAP_START, current = HEAP_START;

/* A heap that something has used already cannot move, and is paged where it lies. */
void heap_start(void)
{
    if (!__curbrk)
        return;
    struct mallinfo2 (*statistics)(void) =
        (struct mallinfo2(*)(void))symbols_find(MODULE_LIBC, "mallinfo2", NULL);
    current = (uint64_t)__curbrk;
    lowest = current - (statistics ? statistics().arena : 0);
    if (page_ceiling(lowest) < page_ceiling(current))
        request_call(REQUEST(REQUEST_ADOPT, page_ceiling(lowest), page_ceiling(current), EVENT_HEAP));
}

static bool resize(uint64_t old_end, uint64_t new_end)
{
    if (new_end < old_end)
        return !request_submit(REQUEST(REQUEST_UNMAP, new_end, old_end - new_end));
    return new_end == old_end || !sys_failed(request_submit(
                                     REQUEST(REQUEST_MAP, old_end, new_end - old_end, PROT_READ | PROT_WRITE,
                                             MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED_NOREPLACE, EVENT_HEAP)));
}

uint64_t hook_brk(uint64_t wanted)
{
    uint64_t signals = request_lock(), old_end = page_ceiling(current);
    if (wanted >= lowest && wanted < ADDRESS_END && resize(page_ceiling(current), page_ceiling(wanted)))
        current = wanted;
    uint64_t result = current;
    int locks = mapping_future_locks();
    request_unlock(signals);
    if (locks && !(locks & MCL_ONFAULT) && result > old_end)
        locking_populate(old_end, result - old_end);
    return result;
}
