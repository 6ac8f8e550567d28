/* Locks and pins. The kernel is always asked to lock on fault: it fills a fully locked range by itself when
 * the range is made or grows, and on the pager's thread that would wait for ever. */
#include <sys/mman.h>

#include "preload/hooks.h"
#include "runtime/pager/layout.h"
#include "runtime/pager/link.h"
#include "runtime/pager/regions.h"
#include "runtime/pager/request.h"
#include "runtime/pager/sys.h"

enum { ADVICE_POPULATE_READ = 22, ADVICE_POPULATE_WRITE = 23 };

void locking_populate(uint64_t start, uint64_t bytes)
{
    if (sys_call(SYS_madvise, start, bytes, ADVICE_POPULATE_WRITE))
        sys_call(SYS_madvise, start, bytes, ADVICE_POPULATE_READ);
}

void locking_pin(uint64_t start, uint64_t bytes, enum pin_change change)
{
    uint64_t end = page_ceiling(start + bytes);
    struct region part;
    start = page_floor(start);
    uint64_t signals = request_lock();
    bool known = bytes && regions_first_in(start, end, &part);
    if (known)
        request_submit(REQUEST(REQUEST_PIN, start, end, change));
    request_unlock(signals);
    if (known && (change == PIN_FOR_KERNEL || change == PIN_FOR_MUTEX || change == PIN_FOR_USER))
        sys_call(SYS_madvise, start, end - start, ADVICE_POPULATE_READ);
}

/* With the errors of a real mlock. The request lock keeps the pager from growing the range meanwhile. */
static long fill_locked(uint64_t start, uint64_t bytes)
{
    uint64_t signals = request_lock();
    long result = sys_call(SYS_mlock, start, bytes);
    sys_call(SYS_mlock2, start, bytes, MLOCK_ONFAULT);
    request_unlock(signals);
    return result;
}

long hook_mlock(uint64_t start, uint64_t bytes, unsigned flags)
{
    if (flags & ~(unsigned)MLOCK_ONFAULT)
        return -EINVAL;
    /* Unlocking checks the range in the same way, and does no harm. */
    if (run_link.run->settings.ignore_mlock)
        return sys_call(SYS_munlock, start, bytes);
    long result = sys_call(SYS_mlock2, start, bytes, MLOCK_ONFAULT);
    if (result)
        return result;
    locking_pin(start, bytes, PIN_LOCK);
    return flags ? 0 : fill_locked(start, bytes);
}

long hook_munlock(uint64_t start, uint64_t bytes)
{
    long result = sys_call(SYS_munlock, start, bytes);
    if (!result)
        locking_pin(start, bytes, PIN_UNLOCK);
    return result;
}

static void populate_regions(void)
{
    for (struct region part = { 0 };;) {
        uint64_t signals = request_lock();
        bool found = regions_first_in(part.end, ADDRESS_END, &part);
        request_unlock(signals);
        if (!found)
            return;
        fill_locked(part.start, part.end - part.start);
    }
}

static long change_all(long number, int flags)
{
    uint64_t signals = request_lock();
    long result = sys_call(number, flags | MCL_ONFAULT);
    if (!result)
        request_submit(REQUEST(REQUEST_LOCK_ALL, (unsigned)flags));
    request_unlock(signals);
    return result;
}

long hook_mlockall(int flags)
{
    if (!(flags & (MCL_CURRENT | MCL_FUTURE)) || flags & ~(MCL_CURRENT | MCL_FUTURE | MCL_ONFAULT))
        return -EINVAL;
    if (run_link.run->settings.ignore_mlock)
        return 0;
    long result = change_all(SYS_mlockall, flags);
    if (!result && (flags & (MCL_CURRENT | MCL_ONFAULT)) == MCL_CURRENT)
        populate_regions();
    return result;
}

long hook_munlockall(void)
{
    return change_all(SYS_munlockall, 0);
}
