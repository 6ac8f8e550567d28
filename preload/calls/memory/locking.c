/* The kernel is always asked to lock on fault. It fills a fully locked range by itself when the range is made
 * or grows, before the pager can know of it. */
#include "preload/calls/memory/locking.h"

#include <sys/mman.h>

#include "preload/gate/program_memory.h"
#include "runtime/os/sys.h"

enum { ADVICE_POPULATE_READ = 22, ADVICE_POPULATE_WRITE = 23 };

void locking_populate(uint64_t start, uint64_t bytes)
{
    if (gate_is_unprivileged())
        program_touch_readable(start, bytes);
    else if (sys_call(SYS_madvise, start, bytes, ADVICE_POPULATE_WRITE))
        sys_call(SYS_madvise, start, bytes, ADVICE_POPULATE_READ);
}

/* A lock that inherits priority asks again each time that it is contended. */
static bool is_pinned_for_kernel(uint64_t start, uint64_t end)
{
    const struct page_table *table = &gate.pager.residency.pages;
    gate_take_turn();
    uint32_t page = end - start == PAGE_BYTES ? pages_find(table, start) : NO_PAGE;
    return page != NO_PAGE && page_at(table, page)->kernel_pinned;
}

void locking_pin(uint64_t start, uint64_t bytes, enum pin_change change)
{
    uint64_t end = page_ceiling(start + bytes);
    start = page_floor(start);
    gate_lock();
    bool known = bytes && gate_knows_range(start, end - start);
    if (known && !(change == PIN_FOR_KERNEL && is_pinned_for_kernel(start, end)))
        gate_submit(REQUEST(REQUEST_PIN, start, end, change));
    gate_unlock();
    if (known && (change == PIN_FOR_KERNEL || change == PIN_FOR_MUTEX || change == PIN_FOR_USER))
        program_touch(start, end - start);
}

/* With the errors of a real mlock. The request lock keeps other threads from growing the range meanwhile. */
static long fill_locked(uint64_t start, uint64_t bytes)
{
    if (gate_is_unprivileged())
        program_touch_readable(start, bytes);
    gate_lock();
    long result = sys_call(SYS_mlock, start, bytes);
    sys_call(SYS_mlock2, start, bytes, MLOCK_ONFAULT);
    gate_unlock();
    return result;
}

long locking_lock(uint64_t start, uint64_t bytes, unsigned flags)
{
    if (flags & ~(unsigned)MLOCK_ONFAULT)
        return -EINVAL;
    /* Unlocking checks the range in the same way, and does no harm. */
    if (gate_settings()->ignore_mlock)
        return sys_call(SYS_munlock, start, bytes);
    long result = sys_call(SYS_mlock2, start, bytes, MLOCK_ONFAULT);
    if (result)
        return result;
    locking_pin(start, bytes, PIN_LOCK);
    return flags ? 0 : fill_locked(start, bytes);
}

long call_mlock(struct gate_thread *thread, const struct system_call *call)
{
    (void)thread;
    /* An empty range changes nothing, and lets the program's filters refuse the call. */
    long result = gate_call_now(CALL(call->number, page_floor(call->value[0]), 0, call->value[2]));
    if (result && !(result == -EPERM && gate_settings()->ignore_mlock))
        return result;
    return locking_lock(call->value[0], call->value[1],
                        call->number == SYS_mlock ? 0 : (unsigned)call->value[2]);
}

long call_munlock(struct gate_thread *thread, const struct system_call *call)
{
    (void)thread;
    long result = gate_call_now(call);
    if (!result)
        locking_pin(call->value[0], call->value[1], PIN_UNLOCK);
    return result;
}

static void populate_regions(void)
{
    for (struct region part = { 0 };;) {
        gate_lock();
        bool found = regions_first_in(gate_regions(), part.end, ADDRESS_END, &part);
        gate_unlock();
        if (!found)
            return;
        fill_locked(part.start, part.end - part.start);
    }
}

static long change_all(long number, unsigned flags)
{
    gate_lock();
    gate_take_turn();
    long result = gate_call_now(CALL(number, flags | MCL_ONFAULT));
    if (!result)
        gate_submit(REQUEST(REQUEST_LOCKED_ALL, flags));
    gate_unlock();
    return result;
}

long call_mlockall(struct gate_thread *thread, const struct system_call *call)
{
    unsigned flags = (unsigned)call->value[0];
    (void)thread;
    if (!(flags & (MCL_CURRENT | MCL_FUTURE)) || flags & ~(unsigned)(MCL_CURRENT | MCL_FUTURE | MCL_ONFAULT))
        return -EINVAL;
    if (gate_settings()->ignore_mlock)
        return 0;
    long result = change_all(SYS_mlockall, flags);
    if (!result && (flags & (MCL_CURRENT | MCL_ONFAULT)) == MCL_CURRENT)
        populate_regions();
    return result;
}

long call_munlockall(struct gate_thread *thread, const struct system_call *call)
{
    (void)thread;
    return change_all(call->number, 0);
}
