#include "runtime/supervisor/members/unserved_memory.h"

#include <errno.h>
#include <linux/userfaultfd.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "runtime/os/layout.h"
#include "runtime/supervisor/system/interrupt.h"
#include "runtime/supervisor/system/process_handle.h"
#include "runtime/supervisor/system/process_watch.h"

/* A pager ends just before its process, whose other threads may fault meanwhile. */
#define GRACE_NS NS_PER_SECOND
#define GRACE_AFTER_GOODBYE_NS (5 * NS_PER_SECOND)

struct address_space {
    struct address_space *next;
    int uffd;
    pid_t pid;
    ino_t area_inode; /* whatever shares the memory still maps that file */
    uint64_t grace_ns, faulting_since_ns;
};

static struct address_space *spaces;

/* Nothing is ever mapped just below the frames, so this changes nothing. */
static bool memory_is_gone(int uffd)
{
    struct uffdio_zeropage probe = { .range = { FRAMES_START - PAGE_BYTES, PAGE_BYTES } };
    return ioctl(uffd, UFFDIO_ZEROPAGE, &probe) && errno == ESRCH;
}

bool unserved_memory_can_guard(int descriptor)
{
    char path[32], name[32] = "";
    snprintf(path, sizeof path, "/proc/self/fd/%d", descriptor);
    return readlink(path, name, sizeof name - 1) > 0 && !strcmp(name, "anon_inode:[userfaultfd]") &&
           !ioctl(descriptor, UFFDIO_WAKE, &(struct uffdio_range){ FRAMES_START - PAGE_BYTES, PAGE_BYTES });
}

void unserved_memory_add(const struct member *member)
{
    enum { LOWEST_ADDRESS = 1 << 16 };
    int uffd = member->uffd;
    if (memory_is_gone(uffd)) {
        close(uffd);
        return;
    }
    /* A fault that the pager had read, and not served, must show again. */
    ioctl(uffd, UFFDIO_WAKE,
          &(struct uffdio_range){ LOWEST_ADDRESS, ADDRESS_END - PAGE_BYTES - LOWEST_ADDRESS });
    struct address_space *space = must_allocate(1, sizeof *space);
    uint64_t grace_ns = member->said_goodbye ? GRACE_AFTER_GOODBYE_NS : GRACE_NS;
    *space = (struct address_space){ spaces, uffd, member->pid, member->area_inode, grace_ns, 0 };
    spaces = space;
}

/* The member shares the descriptor's flags, and may have made it blocking. */
static bool read_fault(int uffd, struct uffd_msg *fault)
{
    interrupt_begin();
    bool whole = read(uffd, fault, sizeof *fault) == sizeof *fault;
    interrupt_end();
    if (whole && fault->event == UFFD_EVENT_FORK)
        close((int)fault->arg.fork.ufd);
    return whole && fault->event == UFFD_EVENT_PAGEFAULT;
}

/* The thread may belong to another process that shares the memory, such as a child of vfork. But its id is
 * that of its own namespace, and here may be anyone's. */
static void kill_faulting(const struct address_space *space, pid_t thread)
{
    int handle = process_handle_open_if_mapping(thread, space->area_inode);
    if (handle < 0) {
        process_watch_kill(space->pid);
        return;
    }
    process_handle_kill(handle);
    close(handle);
}

static void kill_if_faulting(struct address_space *space)
{
    struct uffd_msg fault;
    uint64_t now_ns = run_time_ns();
    if (poll(&(struct pollfd){ .fd = space->uffd, .events = POLLIN }, 1, 0) != 1)
        space->faulting_since_ns = 0;
    else if (!space->faulting_since_ns)
        space->faulting_since_ns = now_ns;
    if (!space->faulting_since_ns || now_ns - space->faulting_since_ns < space->grace_ns ||
        !read_fault(space->uffd, &fault))
        return;
    space->faulting_since_ns = 0;
    warn_user("the pager of process %d has died, so what still uses its memory is killed", space->pid);
    run.failed |= space->pid == run.plan->first && process_watch_find(space->pid);
    kill_faulting(space, (pid_t)fault.arg.pagefault.feat.ptid);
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
