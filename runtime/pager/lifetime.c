/* When the last descriptor of a userfaultfd closes, evicted pages read as zeros. The supervisor keeps one
 * too, but both can be killed at once. So the pager holds a tripwire: a pair of sockets that sends SIGKILL to
 * the program when either end closes. A dying process closes its highest descriptors first, and these are
 * above the userfaultfd. */
#include "runtime/pager/lifetime.h"

#include <fcntl.h>
#include <signal.h>

#include "runtime/os/sys.h"

#define FIRST_PAUSE_NS (500 * NS_PER_US)
#define LAST_PAUSE_NS (50 * NS_PER_MS)

static void aim_tripwire(const struct lifetime *lifetime, long pid)
{
    for (int end = 0; end < 2; end++)
        sys_call(SYS_fcntl, lifetime->tripwire[end], F_SETOWN, pid);
}

int lifetime_start(struct pager *pager)
{
    struct lifetime *lifetime = &pager->lifetime;
    *lifetime = (struct lifetime){ 0 };
    long result = sys_call(SYS_socketpair, AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, lifetime->tripwire);
    if (result)
        return (int)result;
    int *highest = &lifetime->tripwire[1];
    if (*highest < pager->transfer.uffd) {
        result = sys_call(SYS_fcntl, *highest, F_DUPFD_CLOEXEC, pager->transfer.uffd);
        sys_call(SYS_close, *highest);
        *highest = (int)result;
    }
    aim_tripwire(lifetime, pager->link.pid);
    for (int end = 0; end < 2 && result >= 0; end++) {
        sys_call(SYS_fcntl, lifetime->tripwire[end], F_SETSIG, SIGKILL);
        result = sys_call(SYS_fcntl, lifetime->tripwire[end], F_SETFL, O_ASYNC);
    }
    return (int)result;
}

void lifetime_expect_exec(struct pager *pager)
{
    pager->lifetime.exec_expected = true;
    pager->lifetime.pause_ns = FIRST_PAUSE_NS;
}

uint64_t lifetime_pause_ns(struct pager *pager)
{
    struct lifetime *lifetime = &pager->lifetime;
    if (!lifetime->exec_expected && !lifetime->serves_guest)
        return UINT64_MAX;
    return lifetime->pause_ns = min_u64(2 * max_u64(lifetime->pause_ns, FIRST_PAUSE_NS), LAST_PAUSE_NS);
}

void lifetime_end(struct pager *pager)
{
    aim_tripwire(&pager->lifetime, 0);
    if (pager->parent_waits) {
        *pager->parent_waits = false;
        sys_call(SYS_futex, pager->parent_waits, FUTEX_WAKE, 1);
    }
    link_leave(&pager->link);
}

static bool has_left_by_exec(struct pager *pager)
{
    bool has_thread = false;
    pager->lifetime.exec_expected = false;
    FOR_THREADS (thread, &pager->threads) {
        if (thread->process != pager->link.pid)
            continue;
        if (thread->is_in_exec && !thread->id)
            return true;
        pager->lifetime.exec_expected |= thread->is_in_exec;
        has_thread |= thread->id != 0;
    }
    /* A guest may have begun its exec before the pager turned to it. */
    return !has_thread;
}

/* A child of vfork, or of clone with CLONE_VM, can outlive the process that made it. */
static bool turn_to_guest(struct pager *pager)
{
    struct link *link = &pager->link;
    FOR_THREADS (thread, &pager->threads) {
        if (thread->process != link->pid)
            continue;
        if (request_owner(&pager->mailbox) == thread_number(thread))
            request_note_owner_dead(&pager->mailbox);
        thread->process = 0;
        thread->id = 0;
    }
    FOR_THREADS (thread, &pager->threads) {
        long handle = thread->id && thread->process ? sys_call(SYS_pidfd_open, thread->process) : -ESRCH;
        if (handle < 0)
            continue;
        sys_call(SYS_close, link->program);
        link->program = (int)handle;
        link->pid = thread->process;
        aim_tripwire(&pager->lifetime, link->pid);
        pager->lifetime.serves_guest = true;
        link_notify(link, MESSAGE_STAYING, 0, 0);
        return true;
    }
    return false;
}

void lifetime_check(struct pager *pager, bool program_has_ended)
{
    const struct lifetime *lifetime = &pager->lifetime;
    bool may_have_left = lifetime->exec_expected || lifetime->serves_guest;
    if (!program_has_ended && !(may_have_left && has_left_by_exec(pager)))
        return;
    if (!turn_to_guest(pager))
        lifetime_end(pager);
}
