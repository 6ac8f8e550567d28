#include "preload/calls/namespaces.h"

#include <fcntl.h>
#include <sys/stat.h>

#include "preload/arguments/arguments.h"
#include "preload/calls/calls.h"
#include "preload/gate/pager_start.h"
#include "runtime/os/sys.h"
#include "runtime/pager/rights.h"

/* The next process that a thread makes after unshare(CLONE_NEWPID) is the new namespace's init. After an exec
 * that would be a pager. So the namespace is made only when something depends on it, and the debt passes
 * through an exec. */
void namespaces_settle(struct gate_thread *thread)
{
    long result = thread->owes_pid_namespace ? sys_call(SYS_unshare, CLONE_NEWPID) : 0;
    if (result)
        gate_give_up("cannot make the pid namespace that the program asked for; use 'unshare --fork'",
                     result);
    thread->may_have_other_pid_namespace |= thread->owes_pid_namespace;
    thread->owes_pid_namespace = false;
}

static uint64_t namespace_number(const char *path)
{
    struct stat facts = { 0 };
    sys_call(SYS_newfstatat, AT_FDCWD, path, &facts);
    return facts.st_ino;
}

bool namespaces_forbid_pager(const struct gate_thread *thread)
{
    return thread->may_have_other_pid_namespace &&
           (!namespace_number("/proc/thread-self/ns/pid") ||
            namespace_number("/proc/thread-self/ns/pid") !=
                namespace_number("/proc/thread-self/ns/pid_for_children"));
}

void namespaces_prepare_for_other_network(void)
{
    gate_ask(&(struct message){ .kind = MESSAGE_OPEN_PATH });
}

void namespaces_prepare_for_other_mounts(void)
{
    gate.pager.transfer.drivers.has_other_mounts = true;
}

/* What it mounts need not appear in any namespace. */
long call_fsopen(struct gate_thread *thread, const struct system_call *call)
{
    namespaces_prepare_for_other_mounts();
    return gate_call(thread, call);
}

static bool is_alone(void)
{
    gate_lock();
    bool alone = thread_table_count_live(&gate.pager.threads) == 1;
    gate_unlock();
    return alone;
}

static void confine_pager(const struct gate_thread *thread, bool left_user_namespace)
{
    if (!thread->record.is_guest)
        gate_request(REQUEST(REQUEST_CONFINE, left_user_namespace));
}

long call_unshare(struct gate_thread *thread, const struct system_call *call)
{
    uint64_t flags = call->value[0];
    namespaces_settle(thread);
    if (flags & CLONE_NEWNET)
        namespaces_prepare_for_other_network();
    if (flags & CLONE_NEWNS)
        namespaces_prepare_for_other_mounts();
    /* This only asks whether anyone else has the memory, and the pager does not count. */
    if (flags & CLONE_VM && is_alone())
        flags = (flags & ~(uint64_t)CLONE_VM) | CLONE_SIGHAND;
    bool defers = flags & CLONE_NEWPID && (flags & CLONE_NEWUSER || rights_has_capability(CAP_SYS_ADMIN));
    long result = gate_call_now(CALL(SYS_unshare, defers ? flags ^ CLONE_NEWPID : flags));
    thread->owes_pid_namespace = defers && !result;
    if (!result && flags & CLONE_NEWUSER)
        confine_pager(thread, true);
    return result;
}

/* A time namespace is only for a process that shares its memory with nobody, so the pager steps out. */
static long call_without_pager(const struct gate_thread *thread, const struct system_call *call)
{
    gate_lock();
    uint64_t ticket = (uint64_t)launch_dismiss_pager(&gate.pager, thread->record.id, REQUEST_RETIRE);
    long result = gate_call_now(call);
    pager_start(PAGER_AFTER_RETIRING, ticket);
    arguments_close_routes();
    gate_unlock();
    return result;
}

long call_setns(struct gate_thread *thread, const struct system_call *call)
{
    uint32_t type = (uint32_t)call->value[1];
    namespaces_settle(thread);
    if (!type || type & CLONE_NEWNET)
        namespaces_prepare_for_other_network();
    if (!type || type & CLONE_NEWNS)
        namespaces_prepare_for_other_mounts();
    uint64_t before = type ? 0 : namespace_number("/proc/self/ns/user");
    long result = gate_call_now(call);
    thread->may_have_other_pid_namespace |= !result && (!type || type & CLONE_NEWPID);
    if (result == -EUSERS && !thread->record.is_guest && is_alone())
        return call_without_pager(thread, call);
    if (!result && (!type || type & (CLONE_NEWUSER | CLONE_NEWNS)))
        confine_pager(thread, type ? type & CLONE_NEWUSER : before != namespace_number("/proc/self/ns/user"));
    return result;
}
