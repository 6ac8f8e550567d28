/* Calls that map, unmap, move or advise. One that concerns no paged memory goes straight to the kernel,
 * under the request lock, so that none can appear there meanwhile. */
#include <limits.h>
#include <sys/mman.h>
#include <sys/shm.h>
#include <sys/uio.h>

#include "preload/hooks.h"
#include "runtime/pager/layout.h"
#include "runtime/pager/link.h"
#include "runtime/pager/mapping.h"
#include "runtime/pager/regions.h"
#include "runtime/pager/request.h"
#include "runtime/pager/sys.h"

struct system_call {
    long number;
    uint64_t value[6];
};

static long make_call(const struct system_call *call)
{
    const uint64_t *value = call->value;
    return sys_call(call->number, value[0], value[1], value[2], value[3], value[4], value[5]);
}

/* The kernel reads a signal mask before it looks at what is to be done with it. */
bool hooks_can_read(const void *start, uint64_t bytes)
{
    enum { NO_SUCH_ACTION = -1 };
    for (uint64_t at = page_floor((uint64_t)start); at < (uint64_t)start + bytes; at += PAGE_BYTES)
        if (!at || sys_call(SYS_rt_sigprocmask, NO_SUCH_ACTION, at, 0, sizeof(uint64_t)) == -EFAULT)
            return false;
    return true;
}

/* False for a range that the kernel will refuse. */
static bool is_known(uint64_t start, uint64_t bytes)
{
    struct region part;
    return start % PAGE_BYTES == 0 && regions_first_in(start, start + page_ceiling(bytes), &part);
}

static struct {
    struct system_call call;
    uint64_t bytes;
} replacing;

static long replace_while_paused(void *unused)
{
    (void)unused;
    request_submit(REQUEST(REQUEST_REPLACE, replacing.bytes));
    long result = make_call(&replacing.call);
    request_resume(result);
    return result;
}

/* The call may name one of the program's descriptors, so the pager cannot make it. */
static long map_over(uint64_t start, uint64_t bytes, const struct system_call *call)
{
    uint64_t signals = request_lock();
    replacing.call = *call;
    replacing.bytes = page_ceiling(bytes);
    long result = is_known(start, bytes) ? forking_run_unpaged(replace_while_paused, NULL) : make_call(call);
    request_unlock(signals);
    return result;
}

long hook_mmap_unpaged(uint64_t hint, uint64_t bytes, int protection, int flags, int descriptor,
                       uint64_t offset)
{
    struct system_call call = {
        SYS_mmap, { hint, bytes, (uint64_t)protection, (uint64_t)flags, (uint64_t)descriptor, offset }
    };
    if (flags & MAP_FIXED)
        return map_over(hint, bytes, &call);
    long result = make_call(&call);
    if (!sys_failed(result))
        modules_note_mapping((uint64_t)result, bytes);
    return result;
}

static long lock_new_mapping(long start, uint64_t bytes, int protection)
{
    if (hook_mlock((uint64_t)start, bytes, MLOCK_ONFAULT)) {
        hook_munmap((uint64_t)start, bytes);
        return -EAGAIN;
    }
    if (protection && !run_link.run->settings.ignore_mlock)
        locking_populate((uint64_t)start, bytes);
    return start;
}

/* Asked first, since a fixed mapping that the limit on locks refuses must leave the old one as it is. */
static long try_locked_mapping(uint64_t bytes)
{
    long trial = sys_call(SYS_mmap, 0, bytes, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_LOCKED, -1);
    return sys_failed(trial) ? trial : sys_call(SYS_munmap, trial, bytes);
}

long hook_mmap(uint64_t hint, uint64_t bytes, int protection, int flags, int descriptor, uint64_t offset)
{
    if ((flags & (MAP_TYPE | MAP_ANONYMOUS | MAP_GROWSDOWN | MAP_HUGETLB)) != (MAP_PRIVATE | MAP_ANONYMOUS) ||
        !bytes || bytes >= ADDRESS_END || offset % PAGE_BYTES)
        return hook_mmap_unpaged(hint, bytes, protection, flags, descriptor, offset);
    long refusal = flags & MAP_LOCKED && !run_link.run->settings.ignore_mlock ? try_locked_mapping(bytes) : 0;
    if (refusal)
        return refusal;
    /* The kernel would fill the range before it is registered, so that is done here, by faults. */
    uint64_t lazy_flags = (unsigned)(flags & ~(MAP_POPULATE | MAP_LOCKED));
    bytes = page_ceiling(bytes);
    uint64_t signals = request_lock();
    long result = request_submit(REQUEST(REQUEST_MAP, hint, bytes, (uint64_t)protection, lazy_flags));
    int locks = mapping_future_locks();
    request_unlock(signals);
    if (sys_failed(result))
        return result;
    if (flags & MAP_LOCKED)
        return lock_new_mapping(result, bytes, protection);
    bool fits = bytes / PAGE_BYTES <= run_link.run->capacity_pages;
    bool populate = (flags & (MAP_POPULATE | MAP_NONBLOCK)) == MAP_POPULATE && fits;
    if (protection && (populate || (locks && !(locks & MCL_ONFAULT))))
        locking_populate((uint64_t)result, bytes);
    return result;
}

long hook_munmap(uint64_t start, uint64_t bytes)
{
    uint64_t signals = request_lock();
    long result = is_known(start, bytes) ? request_submit(REQUEST(REQUEST_UNMAP, start, page_ceiling(bytes)))
                                         : sys_call(SYS_munmap, start, bytes);
    request_unlock(signals);
    return result;
}

long hook_mremap(uint64_t start, uint64_t old_bytes, uint64_t new_bytes, int flags, uint64_t target)
{
    old_bytes = page_ceiling(old_bytes);
    new_bytes = page_ceiling(new_bytes);
    uint64_t signals = request_lock();
    bool known = is_known(start, old_bytes) || (flags & MREMAP_FIXED && is_known(target, new_bytes));
    long result =
        known ? request_submit(REQUEST(REQUEST_REMAP, start, old_bytes, new_bytes, (unsigned)flags, target))
              : sys_call(SYS_mremap, start, old_bytes, new_bytes, flags, target);
    bool locked = known && !sys_failed(result) && regions_flags_at((uint64_t)result) & REGION_LOCKED;
    request_unlock(signals);
    if (!known && !sys_failed(result))
        modules_note_mapping((uint64_t)result, new_bytes);
    if (locked && new_bytes > old_bytes)
        locking_populate((uint64_t)result + old_bytes, new_bytes - old_bytes);
    return result;
}

long hook_madvise(uint64_t start, uint64_t bytes, int advice)
{
    if (!mapping_minds_advice(advice))
        return sys_call(SYS_madvise, start, bytes, advice);
    uint64_t signals = request_lock();
    long result = is_known(start, bytes)
                      ? request_submit(REQUEST(REQUEST_ADVISE, start, page_ceiling(bytes), (uint64_t)advice))
                      : sys_call(SYS_madvise, start, bytes, advice);
    request_unlock(signals);
    return result;
}

/* The kernel takes advice that changes contents only for the caller's own memory. An empty range shows
 * whether it would take this call. */
long hook_process_madvise(int pidfd, uint64_t ranges, uint64_t count, int advice, unsigned flags)
{
    struct iovec nothing = { 0 };
    if (!mapping_minds_advice(advice) || count > IOV_MAX ||
        !hooks_can_read((const void *)ranges, count * sizeof nothing) ||
        sys_call(SYS_process_madvise, pidfd, &nothing, 1, MADV_DONTNEED, flags))
        return sys_call(SYS_process_madvise, pidfd, ranges, count, advice, flags);
    long done = 0;
    for (const struct iovec *range = (const struct iovec *)ranges; count--; range++) {
        long result = hook_madvise((uint64_t)range->iov_base, range->iov_len, advice);
        if (result)
            return done ? done : result;
        done += (long)range->iov_len;
    }
    return done;
}

long hook_shmat(int id, uint64_t address, int flags)
{
    struct system_call call = { SYS_shmat, { (uint64_t)id, address, (uint64_t)flags } };
    struct shmid_ds segment = { 0 };
    if (!(flags & SHM_REMAP) || sys_call(SYS_shmctl, id, IPC_STAT, &segment))
        return make_call(&call);
    return map_over(page_floor(address), segment.shm_segsz, &call);
}
