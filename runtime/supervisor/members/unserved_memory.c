#include "runtime/supervisor/members/unserved_memory.h"

#include <errno.h>
#include <linux/userfaultfd.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "runtime/pager/layout.h"
#include "runtime/supervisor/state/run.h"
#include "runtime/supervisor/system/process_watch.h"

/* A thread of a process that is exiting anyway may fault for a moment. */
#define GRACE_NS (50 * NS_PER_MS)

struct address_space {
    struct address_space *next;
    int uffd;
    pid_t pid;
    bool same_ids;
    uint64_t faulting_since_ns;
};

static struct address_space *spaces;

/* Nothing is ever mapped just below the shelf, so this changes nothing. */
static bool memory_is_gone(int uffd)
{
    struct uffdio_zeropage probe = { .range = { SHELF_START - PAGE_BYTES, PAGE_BYTES } };
    return ioctl(uffd, UFFDIO_ZEROPAGE, &probe) && errno == ESRCH;
}

void unserved_memory_add(int uffd, pid_t pid, bool same_ids)
{
    enum { LOWEST_ADDRESS = 1 << 16 };
    if (memory_is_gone(uffd)) {
        close(uffd);
        return;
    }
    /* A fault that the pager had read, and not served, must show again. */
    ioctl(uffd, UFFDIO_WAKE,
          &(struct uffdio_range){ LOWEST_ADDRESS, ADDRESS_END - PAGE_BYTES - LOWEST_ADDRESS });
    struct address_space *space = must_allocate(1, sizeof *space);
    *space = (struct address_space){ spaces, uffd, pid, same_ids, 0 };
    spaces = space;
}

static void kill_if_faulting(struct address_space *space)
{
    struct uffd_msg fault;
    uint64_t now_ns = run_time_ns();
    if (poll(&(struct pollfd){ .fd = space->uffd, .events = POLLIN }, 1, 0) != 1)
        space->faulting_since_ns = 0;
    else if (!space->faulting_since_ns)
        space->faulting_since_ns = now_ns;
    if (!space->faulting_since_ns || now_ns - space->faulting_since_ns < GRACE_NS ||
        read(space->uffd, &fault, sizeof fault) != sizeof fault)
        return;
    space->faulting_since_ns = 0;
    warn_user("the pager of process %d has died, so what still uses its memory is killed", space->pid);
    run.failed |= space->pid == run.plan->first && process_watch_find(space->pid);
    if (space->same_ids && fault.arg.pagefault.feat.ptid)
        kill((pid_t)fault.arg.pagefault.feat.ptid, SIGKILL);
    else
        process_watch_kill(space->pid);
}

bool unserved_memory_tend(void)
{
    for (struct address_space **link = &spaces, *space; (space = *link);)
        if (memory_is_gone(space->uffd)) {
            *link = space->next;
            close(space->uffd);
            free(space);
        } else {
            kill_if_faulting(space);
            link = &space->next;
        }
    return spaces;
}
