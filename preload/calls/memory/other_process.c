/* process_vm_readv and process_vm_writev. Where the call stops short at a page that the other process's pager
 * must load first, that is asked for (runtime/pager/errands.h), and the call goes on from there. */
#include "preload/arguments/load.h"
#include "preload/calls/calls.h"
#include "preload/gate/program_memory.h"
#include "runtime/os/sys.h"
#include "runtime/pager/errands.h"

/* A busy process may evict a page again before it is read, and a frozen pager does not answer. */
enum { MOST_TRIES = 16, MOST_PAUSES = 50000 };
#define PAUSE_NS (50 * NS_PER_US)

struct side {
    struct iovec *next, *end, parts[IOV_MAX];
    uint64_t bytes;
};

static bool read_side(struct side *side, uint64_t vector, uint64_t count)
{
    if (!count || count > IOV_MAX || !program_read(side->parts, vector, count * sizeof(struct iovec)))
        return false;
    side->next = side->parts;
    side->end = side->parts + count;
    side->bytes = 0;
    for (const struct iovec *part = side->parts; part < side->end; part++) {
        if (part->iov_len >= ADDRESS_END)
            return false;
        side->bytes += part->iov_len;
    }
    return true;
}

/* False at the end. */
static bool advance(struct side *side, uint64_t bytes)
{
    for (; side->next < side->end && bytes >= side->next->iov_len; side->next++)
        bytes -= side->next->iov_len;
    if (side->next == side->end)
        return false;
    *side->next = (struct iovec){ (char *)side->next->iov_base + bytes, side->next->iov_len - bytes };
    return true;
}

static bool copy_errands(long number, long pid, void *own, size_t bytes)
{
    struct iovec here = { own, bytes }, there = { (void *)ERRANDS_START, bytes };
    return processor_system_call(number, SYS_MARK | pid, (long)&here, 1, (long)&there, 1, 0) == (long)bytes;
}

/* Whether the ids in the page are of the caller's pid namespace. `pid` may be a thread of the program, or
 * another process that shares its memory. */
static bool has_our_ids(long pid, const struct errand_page *page)
{
    struct errand_page own = { 0 };
    return !sys_call(SYS_tgkill, page->program, pid, 0) ||
           (copy_errands(SYS_process_vm_readv, page->program, &own, sizeof own) && own.pager == page->pager &&
            own.program == page->program);
}

static bool ask_for(long pid, uint64_t start, uint64_t pages)
{
    struct errand_page page = { 0 };
    uint64_t wanted = page_floor(start) + pages;
    if (!copy_errands(SYS_process_vm_readv, pid, &page, sizeof page) || page.mark != ERRAND_MARK ||
        page.pager <= 0 || !has_our_ids(pid, &page) ||
        !copy_errands(SYS_process_vm_writev, pid, &wanted, sizeof wanted) ||
        sys_call(SYS_kill, page.pager, ERRAND_SIGNAL))
        return false;
    for (int pauses = 0; pauses < MOST_PAUSES; pauses++) {
        sys_call(SYS_nanosleep, &(struct timespec){ .tv_nsec = PAUSE_NS });
        if (!copy_errands(SYS_process_vm_readv, pid, &page, sizeof page) || page.wanted != wanted)
            return true;
    }
    return false;
}

static long copy(struct loader *loader, const struct system_call *call, const struct iovec *own,
                 uint64_t own_count, const struct iovec *other, uint64_t other_count)
{
    for (uint64_t i = 0; gate_is_unprivileged() && i < own_count; i++)
        load_range(loader, (uint64_t)own[i].iov_base, own[i].iov_len,
                   call->number == SYS_process_vm_readv ? USE_CALL_WRITES : USE_CALL_READS);
    long result = gate_call_now(CALL(call->number, call->value[0], (uint64_t)own, own_count, (uint64_t)other,
                                     other_count, call->value[5]));
    program_release(loader->thread);
    return result;
}

long call_process_vm(struct gate_thread *thread, const struct system_call *call)
{
    struct loader loader = { .thread = thread };
    struct side own, other;
    if (!read_side(&own, call->value[1], call->value[2]) ||
        !read_side(&other, call->value[3], call->value[4]) || !own.bytes || !other.bytes)
        return gate_call(thread, call);
    long result = 0;
    if (!gate_is_unprivileged() || own.bytes <= load_most_bytes())
        result = copy(&loader, call, own.parts, call->value[2], other.parts, call->value[4]);
    uint64_t done = 0, pages = ERRAND_MOST_PAGES / 8;
    for (int tries = 0; result >= 0 || result == -EFAULT;) {
        uint64_t moved = result > 0 ? (uint64_t)result : 0;
        done += moved;
        if (!advance(&own, moved) || !advance(&other, moved) || done > INT32_MAX - 2 * PAGE_BYTES)
            break;
        uint64_t bytes = min_u64(min_u64(own.next->iov_len, other.next->iov_len), load_most_bytes());
        if (moved && tries)
            pages = min_u64(page_ceiling(moved) / PAGE_BYTES + 1, ERRAND_MOST_PAGES);
        tries = moved ? 0 : tries;
        uint64_t start = (uint64_t)other.next->iov_base;
        uint64_t spanned = (page_ceiling(start + bytes) - page_floor(start)) / PAGE_BYTES;
        if (result < 0 &&
            (++tries > MOST_TRIES || !ask_for((int)call->value[0], start, min_u64(pages, spanned))))
            break;
        result = copy(&loader, call, &(struct iovec){ own.next->iov_base, bytes }, 1,
                      &(struct iovec){ other.next->iov_base, bytes }, 1);
    }
    return done ? (long)done : result;
}
