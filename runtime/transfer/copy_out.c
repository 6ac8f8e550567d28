/* The copy path: protect the page from writes, copy it, drop it.
 *
 * No protection stops a transfer that is under way, such as an O_DIRECT read, and MADV_DONTNEED would lose
 * it. That goes for a page that nobody can write now, too: the transfer may be older than the mprotect. So a
 * page is dropped by MADV_FREE and MADV_PAGEOUT. Reclaim frees a lazily freed page only if nobody else holds
 * it and nobody has dirtied it since the advice, and a transfer dirties its pages before it lets go.
 *
 * 1. The copy is made after the advice, which erases the mark of any transfer that has ended.
 * 2. From before the advice until after the copy, a pipe holds the page, or the kernel could free it first.
 * 3. A page that is still there afterwards is in use. Dirtying it takes the advice back. If it is not
 *    writable, the advice stands, and the copy is kept for the time when the kernel follows it.
 *
 * Kernel TLS, AF_ALG and 9p write to pages without dirtying them. The protection keeps those from beginning,
 * and the gate holds the buffers of one that has begun: see preload/arguments/held_reads.h. */
#include "runtime/transfer/copy_out.h"

#include <fcntl.h>
#include <sched.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/uio.h>

#include "memtide/policy.h"
#include "runtime/os/sys.h"
#include "runtime/os/uffd.h"
#include "runtime/transfer/frames.h"
#include "runtime/transfer/lazy_pages.h"

/* The kept copies are outside the capacity. With this many, further unwritable pages wait their turn. */
enum { MOST_LAZY_PAGES = 1024 };
enum { DROP_TRIES = 3 };
enum { PAGEMAP_EXCLUSIVE_BIT = 56, PAGEMAP_PRESENT_BIT = 63 };
#define FUTILE_TOUR_PAUSE_NS (20 * NS_PER_MS)

static int opened(int *file, const char *path)
{
    if (*file == UNOPENED)
        *file = (int)sys_call(SYS_openat, AT_FDCWD, path, O_RDONLY | O_CLOEXEC);
    return *file;
}

static bool read_memory(struct transfer *transfer, uint64_t address, void *buffer, long bytes)
{
    return sys_call(SYS_pread64, opened(&transfer->copying.memory_file, "/proc/self/mem"), buffer, bytes,
                    address) == bytes;
}

int copy_out_read(struct transfer *transfer, uint64_t address, void *buffer)
{
    if (read_memory(transfer, address, buffer, PAGE_BYTES))
        return 0;
    if (!page_is_present(address))
        return -ENOENT;
    /* Without /proc, or in a process that is not dumpable, only readable pages can be had. */
    struct iovec to = { buffer, PAGE_BYTES }, from = { (void *)address, PAGE_BYTES };
    return sys_gather(transfer->pager_pid, to, &from, 1) == PAGE_BYTES ? 0 : -EFAULT;
}

bool copy_out_rewrite(uint64_t address)
{
    uint32_t nobody = 0;
    /* The comparison is false for all but one value, so waiters on the word are all but never woken. */
    return processor_system_call(SYS_futex, (long)&nobody, FUTEX_WAKE_OP_PRIVATE, 0, 0,
                                 (long)(address + PAGE_BYTES - sizeof nobody),
                                 SYS_MARK | FUTEX_OP(FUTEX_OP_OR, 0, FUTEX_OP_CMP_EQ, 0x7a5)) >= 0;
}

static void prepare(struct transfer *transfer)
{
    if (transfer->copying.holder[0] == UNOPENED &&
        sys_call(SYS_pipe2, transfer->copying.holder, O_CLOEXEC | O_NONBLOCK))
        transfer->copying.holder[0] = transfer->copying.holder[1] = -1;
}

void copy_out_open_files(struct transfer *transfer)
{
    opened(&transfer->copying.memory_file, "/proc/self/mem");
    opened(&transfer->copying.pagemap_file, "/proc/self/pagemap");
    opened(&transfer->copying.status_file, "/proc/self/status");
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

/* mincore cannot tell a page that was freed from a dirty one that went to swap. A read brings that back,
 * and so does a write where there is no /proc to read by. */
static bool is_gone(struct transfer *transfer, uint64_t address)
{
    char byte;
    return !page_is_present(address) && !read_memory(transfer, address, &byte, 1) &&
           (transfer->copying.memory_file >= 0 || (!copy_out_rewrite(address) && !page_is_present(address)));
}

static bool page_out(struct transfer *transfer, uint64_t address)
{
    sys_call(SYS_madvise, address, PAGE_BYTES, MADV_PAGEOUT);
    /* If reclaim has flushed the whole TLB, so does the next advice. Just now there is little in it to lose.
     */
    sys_call(SYS_madvise, address, PAGE_BYTES, MADV_COLD);
    return is_gone(transfer, address);
}

static bool page_out_from_any_core(struct transfer *transfer, uint64_t address)
{
    if (page_out(transfer, address))
        return true;
    if (link_time_ns(transfer->link) < transfer->copying.next_tour_ns)
        return false;
    tour_cores();
    return page_out(transfer, address);
}

/* Steps 1 and 2. False if the advice is refused. A page that may vanish cannot be held, since vmsplice would
 * wait for the pager; nor can one that is inaccessible. */
static bool advise_and_copy(struct transfer *transfer, uint64_t address, bool may_vanish)
{
    char byte;
    struct iovec first_byte = { (void *)address, 1 };
    bool held = !may_vanish &&
                sys_call(SYS_vmsplice, transfer->copying.holder[1], &first_byte, 1, SPLICE_F_NONBLOCK) == 1;
    bool advised = sys_call(SYS_madvise, address, PAGE_BYTES, MADV_FREE) == 0;
    int result = advised ? copy_out_read(transfer, address, transfer->copying.copy) : 0;
    if (result)
        link_die(transfer->link,
                 "a page was taken away while the pager copied it; the machine may be out of memory", result);
    if (held)
        sys_call(SYS_read, transfer->copying.holder[0], &byte, 1);
    return advised;
}

/* io_uring writes to the pages that it has pinned without dirtying them, so step 3 would keep a stale copy.
 * Uses `copy` as its buffer. */
bool copy_out_has_lasting_pins(struct transfer *transfer)
{
    long bytes = sys_call(SYS_pread64, opened(&transfer->copying.status_file, "/proc/self/status"),
                          transfer->copying.copy, PAGE_BYTES, 0);
    for (const char *at = transfer->copying.copy;
         at + sizeof "VmPin:\t12345678" < transfer->copying.copy + bytes; at++)
        if (!memcmp(at, "VmPin:\t", 7))
            return memcmp(at + 7, "       0", 8) != 0;
    return false;
}

/* Reclaim leaves alone the zero page, and a page that is shared with a forked process. Neither is the target
 * of a transfer, which begins by making its pages private. */
static bool is_shared(struct transfer *transfer, uint64_t address)
{
    uint64_t entry = 0;
    sys_call(SYS_pread64, opened(&transfer->copying.pagemap_file, "/proc/self/pagemap"), &entry, sizeof entry,
             address / PAGE_BYTES * sizeof entry);
    return entry >> PAGEMAP_PRESENT_BIT & 1 && !(entry >> PAGEMAP_EXCLUSIVE_BIT & 1);
}

enum outcome {
    OUTCOME_DROPPED,   /* its bytes are in `copy` */
    OUTCOME_MISSING,   /* there was no page */
    OUTCOME_UNTOUCHED, /* it stays as it was */
    OUTCOME_ADVISED,   /* it stays, lazily freed, and its bytes are in `copy` */
};

static enum outcome drop(struct transfer *transfer, uint64_t address, bool may_vanish)
{
    if (!advise_and_copy(transfer, address, may_vanish))
        return OUTCOME_UNTOUCHED;
    return page_out_from_any_core(transfer, address) ? OUTCOME_DROPPED : OUTCOME_ADVISED;
}

static enum outcome drop_unwritable(struct transfer *transfer, uint64_t address, bool is_lazy)
{
    if (is_lazy && page_out(transfer, address))
        return OUTCOME_MISSING;
    bool must_wait =
        copy_out_has_lasting_pins(transfer) || (!is_lazy && transfer->lazy.pages.count >= MOST_LAZY_PAGES);
    /* Asked before the copy is made, so that the page cannot change between the two. */
    bool shared = is_shared(transfer, address);
    int result = copy_out_read(transfer, address, transfer->copying.copy);
    if (result)
        return result == -ENOENT ? OUTCOME_MISSING : OUTCOME_UNTOUCHED;
    if (shared)
        return sys_call(SYS_madvise, address, PAGE_BYTES, MADV_DONTNEED) ? OUTCOME_UNTOUCHED
                                                                         : OUTCOME_DROPPED;
    return must_wait ? OUTCOME_UNTOUCHED : drop(transfer, address, is_lazy);
}

static void fill_frame(const struct transfer *transfer, uint32_t frame, const void *bytes)
{
    long result;
    do
        result = uffd_copy(transfer->uffd, frame_address(frame), bytes, 1);
    while (result == -EAGAIN);
    if (result < 0)
        link_die(transfer->link, "a page cannot be put in one of the pager's frames", result);
}

static enum outcome try_to_drop(struct transfer *transfer, uint64_t address, uint32_t page)
{
    /* A page that is watched for its first write would pass for one that the program cannot write. A write
     * that slips in now is copied with the rest; only the policy does not hear of it. */
    if (transfer->link->run->settings.policy_uses & MEMTIDE_USES_DIRTY)
        uffd_unprotect(transfer->uffd, address);
    bool writable = copy_out_rewrite(address);
    if (writable)
        lazy_pages_forget(transfer, page);
    int result = uffd_protect(transfer->uffd, address);
    enum outcome outcome = result == -ENOENT ? OUTCOME_MISSING
                           : result          ? OUTCOME_UNTOUCHED
                           : writable        ? drop(transfer, address, false)
                                      : drop_unwritable(transfer, address, lazy_pages_find(transfer, page));
    if (outcome != OUTCOME_DROPPED)
        uffd_unprotect(transfer->uffd, address);
    if (outcome == OUTCOME_ADVISED && !copy_out_rewrite(address))
        lazy_pages_keep(transfer, page, transfer->copying.copy);
    return outcome;
}

/* The advice does not take on a page that is in another core's batch, and the kernel itself holds pages for
 * moments. A page that stayed for such a reason would make counts differ from run to run. */
bool copy_out(struct transfer *transfer, uint64_t address, uint32_t frame)
{
    prepare(transfer);
    uint32_t page = pages_find(transfer->pages, address);
    enum outcome outcome = try_to_drop(transfer, address, page);
    for (int tries = 1;
         outcome == OUTCOME_ADVISED && link_time_ns(transfer->link) >= transfer->copying.next_tour_ns;
         tries++)
        if (tries < DROP_TRIES)
            outcome = try_to_drop(transfer, address, page);
        else
            transfer->copying.next_tour_ns = link_time_ns(transfer->link) + FUTILE_TOUR_PAUSE_NS;
    if (outcome == OUTCOME_ADVISED || outcome == OUTCOME_UNTOUCHED)
        return false;
    /* A missing page without a copy was dropped or unmapped by a call that the gate did not see, and is
     * zeros. */
    fill_frame(transfer, frame,
               outcome == OUTCOME_DROPPED ? transfer->copying.copy : lazy_pages_find(transfer, page));
    lazy_pages_forget(transfer, page);
    return true;
}
