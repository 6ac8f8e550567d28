#include "runtime/supervisor/orphans.h"

#include <errno.h>
#include <linux/userfaultfd.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "runtime/pager/layout.h"
#include "runtime/supervisor/run.h"
#include "runtime/supervisor/watches.h"

/* A thread of a process that is exiting anyway may fault for a moment. */
#define GRACE_NS (50 * NS_PER_MS)

struct orphan {
    struct orphan *next;
    int uffd;
    pid_t pid;
    bool same_ids;
    uint64_t faulting_since_ns;
};

static struct orphan *orphans;

/* Nothing is ever mapped just below the shelf, so this changes nothing. */
static bool memory_is_gone(int uffd)
{
    struct uffdio_zeropage probe = { .range = { SHELF_START - PAGE_BYTES, PAGE_BYTES } };
    return ioctl(uffd, UFFDIO_ZEROPAGE, &probe) && errno == ESRCH;
}

void orphans_add(int uffd, pid_t pid, bool same_ids)
{
    enum { LOWEST_ADDRESS = 1 << 16 };
    if (memory_is_gone(uffd)) {
        close(uffd);
        return;
    }
    /* A fault that the pager had read, and not served, must show again. */
    ioctl(uffd, UFFDIO_WAKE,
          &(struct uffdio_range){ LOWEST_ADDRESS, ADDRESS_END - PAGE_BYTES - LOWEST_ADDRESS });
    struct orphan *orphan = must_allocate(1, sizeof *orphan);
    *orphan = (struct orphan){ orphans, uffd, pid, same_ids, 0 };
    orphans = orphan;
}

static void kill_if_faulting(struct orphan *orphan)
{
    struct uffd_msg fault;
    uint64_t now_ns = run_time_ns();
    if (poll(&(struct pollfd){ .fd = orphan->uffd, .events = POLLIN }, 1, 0) != 1)
        orphan->faulting_since_ns = 0;
    else if (!orphan->faulting_since_ns)
        orphan->faulting_since_ns = now_ns;
    if (!orphan->faulting_since_ns || now_ns - orphan->faulting_since_ns < GRACE_NS ||
        read(orphan->uffd, &fault, sizeof fault) != sizeof fault)
        return;
    orphan->faulting_since_ns = 0;
    warn_user("the pager of process %d has died, so what still uses its memory is killed", orphan->pid);
    run.failed |= orphan->pid == run.plan->first && watches_find(orphan->pid);
    if (orphan->same_ids && fault.arg.pagefault.feat.ptid)
        kill((pid_t)fault.arg.pagefault.feat.ptid, SIGKILL);
    else
        watches_kill(orphan->pid);
}

bool orphans_tend(void)
{
    for (struct orphan **link = &orphans, *orphan; (orphan = *link);)
        if (memory_is_gone(orphan->uffd)) {
            *link = orphan->next;
            close(orphan->uffd);
            free(orphan);
        } else {
            kill_if_faulting(orphan);
            link = &orphan->next;
        }
    return orphans;
}
