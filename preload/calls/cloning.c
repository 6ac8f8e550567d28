/* New threads and processes. Neither inherits the gate, so each begins inside it, with signals blocked.
 *
 * In a forked child nothing is registered, and an evicted page reads as zeros. So the fork is made while the
 * thread has the pager's turn, and the child has a pager of its own before it returns to the program. */
#include <linux/sched.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>

#include "preload/arguments/arguments.h"
#include "preload/calls/memory/locking.h"
#include "preload/calls/namespaces.h"
#include "preload/calls/rings/rings.h"
#include "preload/calls/sockets.h"
#include "preload/gate/pager_start.h"
#include "preload/gate/program_memory.h"
#include "preload/gate/signals.h"
#include "runtime/os/sys.h"

/* The kernel must find the arguments of clone3 mapped, so it is given a copy. */
union clone_arguments {
    struct clone_args fields;
    char bytes[PAGE_BYTES];
};

static long read_arguments(struct system_call *call, union clone_arguments *arguments)
{
    const uint64_t *value = call->value;
    arguments->fields = (struct clone_args){ 0 };
    if (call->number == SYS_clone3) {
        if (value[1] > sizeof *arguments || value[1] < CLONE_ARGS_SIZE_VER0)
            return gate_call_now(call);
        if (!program_read(arguments, value[0], value[1]))
            return -EFAULT;
        call->value[0] = (uint64_t)arguments;
    } else if (call->number == SYS_clone) {
        arguments->fields = (struct clone_args){ .flags = (uint32_t)value[0],
                                                 .pidfd = value[2],
                                                 .parent_tid = value[2],
                                                 .child_tid = value[3],
                                                 .tls = value[4] };
    } else if (call->number == SYS_vfork) {
        arguments->fields.flags = CLONE_VM | CLONE_VFORK;
    }
    return 0;
}

/* The kernel writes these words when no pager can answer: during the fork, or as the thread exits. */
static void prepare(const struct clone_args *child)
{
    if (child->flags & CLONE_PARENT_SETTID)
        locking_pin(child->parent_tid, sizeof(int32_t), PIN_FOR_KERNEL);
    if (child->flags & CLONE_PIDFD)
        locking_pin(child->pidfd, sizeof(int32_t), PIN_FOR_KERNEL);
    if (child->flags & (CLONE_CHILD_SETTID | CLONE_CHILD_CLEARTID))
        locking_pin(child->child_tid, sizeof(int32_t), PIN_FOR_KERNEL);
    if (child->set_tid_size)
        locking_pin(child->set_tid, min_u64(child->set_tid_size, 32) * sizeof(int32_t), PIN_FOR_KERNEL);
    if (child->flags & CLONE_FILES && !(child->flags & CLONE_VM))
        sockets_note(SOCKET_CIPHER);
    if (child->flags & CLONE_NEWNS && child->flags & CLONE_VM)
        namespaces_prepare_for_other_mounts();
    if (child->flags & CLONE_NEWNET)
        namespaces_prepare_for_other_network();
}

static void begin_life(struct gate_thread *thread)
{
    if (thread->clone_flags & CLONE_CLEAR_SIGHAND)
        signals_start(thread->actions);
    int result = gate_enter_thread(thread);
    if (result)
        gate_give_up("cannot see the system calls of a new thread or process", result);
    if (thread->given_stack)
        context_set_stack(thread->context, thread->given_stack);
}

static void enter_sharing_child(ucontext_t *context)
{
    struct gate_thread *thread = gate_this_thread();
    if (!(thread->clone_flags & (CLONE_THREAD | CLONE_NEWPID)))
        thread->record.process = (uint32_t)sys_call(SYS_getpid);
    begin_life(thread);
    context_answer(context, 0);
    entry_leave(context);
}

static void equip(struct gate_thread *child, const struct gate_thread *parent,
                  const struct clone_args *arguments)
{
    uint64_t flags = arguments->flags;
    child->record.process = flags & CLONE_THREAD ? parent->record.process : 0;
    child->record.is_guest = parent->record.is_guest || !(flags & CLONE_THREAD);
    child->clone_flags = flags;
    child->lost_capabilities = parent->lost_capabilities;
    if (child->record.is_guest)
        gate.pager.mailbox.has_had_guests = true;
    child->cleared_word = flags & CLONE_CHILD_CLEARTID ? arguments->child_tid : 0;
    child->blocked = parent->blocked;
    child->actions = flags & CLONE_SIGHAND ? parent->actions : &child->own_actions;
    if (!(flags & CLONE_SIGHAND))
        child->own_actions = *parent->actions;
    if (flags & CLONE_VFORK)
        child->alternate_stack = parent->alternate_stack;
    child->context = context_copy(parent->context, (char *)child + ENTRY_BLOCK_BYTES);
}

static long clone_sharing(const struct gate_thread *thread, const struct system_call *call,
                          const struct clone_args *arguments)
{
    gate_lock();
    struct gate_thread *child = gate_new_thread();
    uint32_t generation = child ? child->record.generation : 0;
    if (child)
        equip(child, thread, arguments);
    gate_unlock();
    if (!child)
        return -ENOMEM;
    long result = entry_clone(call, &child->given_stack, child->context, enter_sharing_child);
    if (result > 0 && arguments->flags & CLONE_THREAD && !(arguments->flags & CLONE_VFORK))
        return result;
    /* A child of vfork has gone by now, perhaps killed inside the gate. */
    if (result > 0 && arguments->flags & CLONE_VFORK && child->record.generation == generation &&
        child->record.id && request_owner(&gate.pager.mailbox) == thread_number(&child->record))
        request_unlock_for_dead(&gate.pager.mailbox);
    gate_lock();
    if (child->record.generation == generation && (result < 0 || arguments->flags & CLONE_VFORK))
        child->record.id = 0;
    else if (child->record.generation == generation)
        child->record.process = (uint32_t)result;
    gate_unlock();
    return result;
}

/* A page that parent and child share. */
struct meeting {
    _Atomic uint32_t child_has_pager, parent_waits;
};

static bool has_news(long pid, int kinds)
{
    siginfo_t news = { 0 };
    return sys_call(SYS_waitid, P_PID, pid, &news, kinds | WNOHANG | WNOWAIT | __WALL) || news.si_pid;
}

static const struct timespec short_wait = { .tv_nsec = 10 * NS_PER_MS };

/* Until the child has a pager, process_vm_readv or ptrace would put zeros where its evicted pages belong. So
 * the parent waits, though not for long: a debugger may be holding the child. */
static void meet_after_fork(long pid, struct meeting *meeting)
{
    enum { MOST_WAITS = 100 };
    if (!pid) {
        meeting->child_has_pager = true;
        sys_call(SYS_futex, &meeting->child_has_pager, FUTEX_WAKE, 1);
    }
    for (int waits = 0;
         pid > 0 && !meeting->child_has_pager && waits < MOST_WAITS && !has_news(pid, WEXITED | WSTOPPED);
         waits++)
        sys_call(SYS_futex, &meeting->child_has_pager, FUTEX_WAIT, false, &short_wait);
}

static void enter_forked_child(struct gate_thread *thread, const struct clone_args *arguments,
                               uint64_t ticket)
{
    thread_table_keep_only(&gate.pager.threads, &thread->record);
    if (thread->actions != &gate.actions)
        gate.actions = *thread->actions;
    thread->actions = &gate.actions;
    thread->record.process = (uint32_t)sys_call(SYS_getpid);
    thread->record.is_guest = thread->owes_tracing = thread->may_have_other_pid_namespace = false;
    thread->is_debugged = false;
    thread->held = 0;
    thread->deliveries = thread->arrivals;
    thread->clone_flags = arguments->flags;
    thread->cleared_word = arguments->flags & CLONE_CHILD_CLEARTID ? arguments->child_tid : 0;
    begin_life(thread);
    pager_start(PAGER_AFTER_FORK, ticket);
    arguments_close_routes();
}

/* With CLONE_VFORK the kernel would keep the thread asleep with the pager's turn. So the flag is left out,
 * and the thread waits here for the end of the child's pager, which comes with its exec or exit. */
static long fork_with_pager(struct gate_thread *thread, struct system_call *call,
                            struct clone_args *arguments)
{
    bool has_rings = rings_begin_fork();
    gate_lock();
    long shared = sys_mmap(0, PAGE_BYTES, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    struct meeting *meeting = sys_failed(shared) ? NULL : (struct meeting *)shared;
    bool waits = meeting && arguments->flags & CLONE_VFORK;
    if (waits) {
        meeting->parent_waits = true;
        arguments->flags ^= CLONE_VFORK;
        call->value[0] ^= call->number == SYS_clone ? CLONE_VFORK : 0;
    }
    uint64_t ticket = (uint64_t)gate_submit(REQUEST(REQUEST_FORK, 0));
    long pid = entry_clone(call, &thread->given_stack, NULL, NULL);
    if (pid) {
        gate_submit(REQUEST(REQUEST_FORKED, ticket, (uint64_t)pid));
    } else {
        gate.pager.parent_waits = waits ? &meeting->parent_waits : NULL;
        enter_forked_child(thread, arguments, ticket);
    }
    if (meeting)
        meet_after_fork(pid, meeting);
    gate_unlock();
    rings_end_fork(has_rings, !pid);
    while (waits && pid > 0 && meeting->parent_waits && !has_news(pid, WEXITED))
        sys_call(SYS_futex, &meeting->parent_waits, FUTEX_WAIT, true, &short_wait);
    if (meeting && (pid || !waits))
        sys_call(SYS_munmap, meeting, PAGE_BYTES);
    return pid;
}

long call_clone(struct gate_thread *thread, const struct system_call *program_call)
{
    struct system_call call = *program_call;
    union clone_arguments arguments;
    long result = read_arguments(&call, &arguments);
    if (result)
        return result;
    if (!gate_block_signals(thread))
        return CALL_RESTART;
    namespaces_settle(thread);
    prepare(&arguments.fields);
    return arguments.fields.flags & CLONE_VM ? clone_sharing(thread, &call, &arguments.fields)
                                             : fork_with_pager(thread, &call, &arguments.fields);
}
