/* UFFDIO_MOVE does the whole job, and refuses a page that is pinned for a transfer. It also refuses
 * pages that are not plainly read-write, and older kernels lack it, so there is a copy path: protect the
 * page from writes, copy it, drop it.
 *
 * Write protection does not stop a transfer that is under way, such as an O_DIRECT read, and
 * MADV_DONTNEED would lose it. So the copy path drops a page by MADV_FREE and MADV_PAGEOUT: reclaim frees
 * a lazily freed page only if nobody else holds it and nobody has dirtied it since. A page that is still
 * there afterwards is in use, and is dirtied again to cancel the advice. */
#include "runtime/pager/detach.h"

#include <fcntl.h>
#include <sched.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/uio.h>

#include "runtime/pager/link.h"
#include "runtime/pager/shelf.h"
#include "runtime/pager/sys.h"
#include "runtime/pager/uffd.h"

enum { UNOPENED = INT32_MIN, MOVE_TRIES = 4 };
#define FUTILE_TOUR_PAUSE_NS (20 * NS_PER_MS)

enum attempt { ATTEMPT_DONE, ATTEMPT_BUSY, ATTEMPT_UNSUITED };

static int memory_file;
static uint64_t next_tour_ns;
static _Atomic uint32_t protection_changes;
static _Alignas(PAGE_BYTES) char first_copy[PAGE_BYTES], second_copy[PAGE_BYTES];

void detach_start(void)
{
    memory_file = UNOPENED;
}

void detach_note_protection(void)
{
    protection_changes++;
}

int detach_read(uint64_t address, void *buffer)
{
    if (memory_file == UNOPENED)
        memory_file = (int)sys_call(SYS_open, "/proc/thread-self/mem", O_RDONLY | O_CLOEXEC);
    if (sys_call(SYS_pread64, memory_file, buffer, PAGE_BYTES, address) == PAGE_BYTES)
        return 0;
    if (!page_is_present(address))
        return -ENOENT;
    /* Without /proc, or in a process that is not dumpable, only readable pages can be had. */
    struct iovec to = { buffer, PAGE_BYTES }, from = { (void *)address, PAGE_BYTES };
    return sys_call(SYS_process_vm_readv, sys_call(SYS_gettid), &to, 1, &from, 1) == PAGE_BYTES ? 0 : -EFAULT;
}

/* An atomic write that changes nothing: it dirties the page, and ends its sharing with a forked process.
 * It fails, and never waits, if the page is missing or not writable. */
static bool rewrite(uint64_t address)
{
    uint32_t nobody = 0;
    /* The comparison is false for all but one value, so waiters on the word are all but never woken. */
    return sys_call(SYS_futex, &nobody, FUTEX_WAKE_OP_PRIVATE, 0, 0, address + PAGE_BYTES - sizeof nobody,
                    FUTEX_OP(FUTEX_OP_OR, 0, FUTEX_OP_CMP_EQ, 0x7a5)) >= 0;
}

uint32_t detach_run(uint64_t address, uint32_t frame, uint32_t count)
{
    if (!uffd_can_move())
        return 0;
    long reported = uffd_move(shelf_address(frame), address, count);
    uint32_t moved = reported > 0 ? (uint32_t)reported : 0;
    /* Some kernels move more than they report. */
    while (moved < count && page_is_present(shelf_address(frame + moved)))
        moved++;
    return moved;
}

static enum attempt try_move(uint64_t address, uint32_t frame)
{
    for (int tries = 0; tries < MOVE_TRIES; tries++) {
        long result = uffd_move(shelf_address(frame), address, 1);
        if (result == 1 || page_is_present(shelf_address(frame)))
            return ATTEMPT_DONE;
        if (result != -EAGAIN && (result != -EBUSY || !rewrite(address)))
            return ATTEMPT_UNSUITED;
    }
    return ATTEMPT_BUSY;
}

/* Reclaim cannot see a new page until the core that made it has emptied its batch, which any advice given
 * on that core does. */
static void tour_cores(void)
{
    cpu_set_t home = { 0 };
    long bytes = sys_call(SYS_sched_getaffinity, 0, sizeof home, &home);
    long cores = 0;
    for (size_t core = 0; (long)core < bytes * 8; core++) {
        cpu_set_t one = { 0 };
        CPU_SET(core, &one);
        if (sys_call(SYS_sched_setaffinity, 0, sizeof one, &one) == 0)
            cores += sys_call(SYS_madvise, DOORBELL_START, PAGE_BYTES, MADV_COLD) == 0;
    }
    if (cores)
        sys_call(SYS_sched_setaffinity, 0, sizeof home, &home);
}

/* The page is write-protected, and in first_copy. */
static bool reclaim(uint64_t address)
{
    if (sys_call(SYS_madvise, address, PAGE_BYTES, MADV_FREE))
        return false;
    /* A transfer that ended before the advice left no mark, so copy again. The first copy serves if the
     * kernel has been quicker. */
    if (detach_read(address, second_copy) == 0)
        memcpy(first_copy, second_copy, PAGE_BYTES);
    sys_call(SYS_madvise, address, PAGE_BYTES, MADV_PAGEOUT);
    return !page_is_present(address);
}

static bool drop_writable(uint64_t address)
{
    if (reclaim(address))
        return true;
    if (link_time_ns() >= next_tour_ns) {
        tour_cores();
        if (reclaim(address))
            return true;
        next_tour_ns = link_time_ns() + FUTILE_TOUR_PAUSE_NS;
    }
    uffd_unprotect(address);
    /* If the page has gone after all, nobody had dirtied it, and the copy is good. */
    return !rewrite(address) && !page_is_present(address);
}

/* io_uring and RDMA keep the right to write a page that they pinned while it was writable. Only a change of
 * protection can make such a page unwritable, so "no" holds until the next one. */
static bool has_lasting_pins(uint32_t changes)
{
    static uint64_t unpinned_at = UINT64_MAX;
    if (unpinned_at == changes)
        return false;
    long file = sys_call(SYS_open, "/proc/thread-self/status", O_RDONLY | O_CLOEXEC);
    long bytes = sys_call(SYS_read, file, second_copy, PAGE_BYTES);
    sys_call(SYS_close, file);
    for (const char *at = second_copy; at + sizeof "VmPin:\t12345678" < second_copy + bytes; at++)
        if (!memcmp(at, "VmPin:\t", 7) && memcmp(at + 7, "       0", 8) != 0)
            return true;
    unpinned_at = changes;
    return false;
}

static void fill_frame(uint32_t frame, const void *bytes)
{
    long result;
    do
        result = uffd_copy(shelf_address(frame), bytes, 1);
    while (result == -EAGAIN);
    if (result < 0)
        link_die("a page cannot be put on the pager's shelf", result);
}

static bool copy_out(uint64_t address, uint32_t frame)
{
    uint32_t changes = protection_changes;
    bool writable = rewrite(address);
    int result = uffd_protect(address);
    if (!result)
        result = detach_read(address, first_copy);
    if (result == -ENOENT) {
        /* Dropped or unmapped by a call that no hook saw. */
        uffd_unprotect(address);
        fill_frame(frame, NULL);
        return true;
    }
    bool dropped;
    if (!result && writable) {
        dropped = drop_writable(address);
    } else {
        /* No transfer can begin into a page that has been unwritable all along. */
        dropped = !result && !has_lasting_pins(changes) && changes == protection_changes &&
                  sys_call(SYS_madvise, address, PAGE_BYTES, MADV_DONTNEED) == 0;
        if (!dropped)
            uffd_unprotect(address);
    }
    if (dropped)
        fill_frame(frame, first_copy);
    return dropped;
}

bool detach_page(uint64_t address, uint32_t frame)
{
    enum attempt attempt = uffd_can_move() ? try_move(address, frame) : ATTEMPT_UNSUITED;
    return attempt == ATTEMPT_UNSUITED ? copy_out(address, frame) : attempt == ATTEMPT_DONE;
}
