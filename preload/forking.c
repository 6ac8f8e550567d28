/* New processes and new namespaces.
 *
 * In a forked child nothing is registered, and an evicted page reads as zeros. So the fork is made on a
 * stack that is not paged, while the parent's pager stands still, and the child has a pager of its own
 * before it returns to anything that the program can see. */
#include <linux/sched.h>
#include <stddef.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/wait.h>

#include "preload/hooks.h"
#include "preload/symbols.h"
#include "runtime/pager/clone.h"
#include "runtime/pager/layout.h"
#include "runtime/pager/memory.h"
#include "runtime/pager/pager.h"
#include "runtime/pager/regions.h"
#include "runtime/pager/request.h"
#include "runtime/pager/sys.h"

enum { STACK_BYTES = 32 << 10, THREAD_BLOCK_BYTES = 2304, MOST_CLONE3_BYTES = 4096 };

static _Alignas(64) char unpaged_stack[STACK_BYTES];

/* For the holder of the request lock. */
static struct {
    long number;
    long value[5];
    union {
        struct clone_args fields;
        char bytes[MOST_CLONE3_BYTES];
    } clone3;
} call;

/* The kernel writes a thread's rseq area each time that it resumes it. On a stack of the program's own, the
 * area lies in paged memory. */
static void pin_rseq_area(void)
{
    enum { RSEQ_BYTES = 32 };
    const ptrdiff_t *offset = symbols_find(MODULE_LOADER, "__rseq_offset", NULL);
    uint64_t area = (uint64_t)thread_pointer() + (uint64_t)(offset ? *offset : 0);
    if (!regions_flags_at(area))
        return;
    request_submit(REQUEST(REQUEST_PIN, page_floor(area), page_ceiling(area + RSEQ_BYTES), PIN_FOR_KERNEL));
    (void)*(volatile char *)area;
}

long forking_run_unpaged(long (*function)(void *), void *argument)
{
    pin_rseq_area();
    return call_on_stack(function, argument, unpaged_stack + sizeof unpaged_stack);
}

static long make_call(void)
{
    return sys_call(call.number, call.value[0], call.value[1], call.value[2], call.value[3], call.value[4]);
}

static bool has_stopped_or_ended(long pid)
{
    siginfo_t news = { 0 };
    return sys_call(SYS_waitid, P_PID, pid, &news, WEXITED | WSTOPPED | WNOHANG | WNOWAIT | __WALL) ||
           news.si_pid;
}

/* Until the child has a pager, process_vm_readv or ptrace would put zeros where its evicted pages belong. So
 * the parent waits, though not for long: a debugger may be holding the child. */
static void meet_after_fork(long pid, _Atomic uint32_t *paged)
{
    enum { MOST_WAITS = 100 };
    const struct timespec wait = { .tv_nsec = 10 * NS_PER_MS };
    if (!pid) {
        *paged = true;
        sys_call(SYS_futex, paged, FUTEX_WAKE, 1);
    }
    for (int waits = 0; pid > 0 && !*paged && waits < MOST_WAITS && !has_stopped_or_ended(pid); waits++)
        sys_call(SYS_futex, paged, FUTEX_WAIT, false, &wait);
    sys_call(SYS_munmap, paged, PAGE_BYTES);
}

static long fork_while_paused(void *unused)
{
    (void)unused;
    long shared = memory_map(0, PAGE_BYTES, MAP_SHARED | MAP_ANONYMOUS, -1);
    uint64_t ticket = (uint64_t)request_submit(REQUEST(REQUEST_FORK, 0));
    long pid = make_call();
    if (pid)
        request_resume(pid);
    else
        pager_start(PAGER_AFTER_FORK, ticket);
    if (!sys_failed(shared))
        meet_after_fork(pid, (_Atomic uint32_t *)shared);
    return pid;
}

static void prepare_for_other_network(void)
{
    request_pass(REQUEST_ASK, &(struct message){ .kind = MESSAGE_OPEN_PATH });
}

/* The kernel writes these words when no pager can answer: during the fork, or as the thread exits. */
static void prepare_for_clone(const struct clone_args *child)
{
    if (child->flags & CLONE_PARENT_SETTID)
        locking_pin(child->parent_tid, sizeof(int32_t), PIN_FOR_KERNEL);
    if (child->flags & CLONE_PIDFD)
        locking_pin(child->pidfd, sizeof(int32_t), PIN_FOR_KERNEL);
    if (child->flags & (CLONE_CHILD_SETTID | CLONE_CHILD_CLEARTID))
        locking_pin(child->child_tid, sizeof(int32_t), PIN_FOR_KERNEL);
    if (child->flags & CLONE_SETTLS)
        locking_pin(child->tls, THREAD_BLOCK_BYTES, PIN_FOR_KERNEL);
    if (child->set_tid_size)
        locking_pin(child->set_tid, min_u64(child->set_tid_size, 32) * sizeof(int32_t), PIN_FOR_KERNEL);
    if (child->flags & CLONE_NEWNET)
        prepare_for_other_network();
}

static struct clone_args describe_clone(const long value[5])
{
    return (struct clone_args){ .flags = (uint32_t)value[0],
                                .pidfd = (uint64_t)value[2],
                                .parent_tid = (uint64_t)value[2],
                                .child_tid = (uint64_t)value[3],
                                .tls = (uint64_t)value[4] };
}

long hook_fork(long number, const long arguments[5])
{
    struct clone_args child = number == SYS_clone ? describe_clone(arguments) : (struct clone_args){ 0 };
    uint64_t clone3_bytes = (uint64_t)arguments[1];
    if (number == SYS_clone3) {
        if (clone3_bytes < CLONE_ARGS_SIZE_VER0 || clone3_bytes > MOST_CLONE3_BYTES ||
            !hooks_can_read((const void *)arguments[0], clone3_bytes))
            return sys_call(SYS_clone3, arguments[0], clone3_bytes);
        memcpy(&child, (const void *)arguments[0], min_u64(clone3_bytes, sizeof child));
    }
    prepare_for_clone(&child);
    if (child.flags & CLONE_VM)
        return sys_call(number, arguments[0], arguments[1], arguments[2], arguments[3], arguments[4]);
    uint64_t signals = request_lock();
    call.number = number;
    memcpy(call.value, arguments, sizeof call.value);
    if (number == SYS_clone3) {
        memcpy(&call.clone3, (const void *)arguments[0], clone3_bytes);
        call.clone3.fields.stack = call.clone3.fields.stack_size = 0;
        call.value[0] = (long)&call.clone3;
    } else {
        call.value[1] = 0;
    }
    long pid = forking_run_unpaged(fork_while_paused, NULL);
    request_unlock(signals);
    return pid;
}

struct child_entry {
    int (*function)(void *);
    void *argument;
};

static long enter_child(void *entry)
{
    const struct child_entry *child = entry;
    hook_exit(child->function(child->argument));
}

long hook_clone(int (*entry)(void *), void *stack_top, long flags, void *argument, void *parent_tid,
                void *tls, void *child_tid)
{
    const long value[5] = { flags, 0, (long)parent_tid, (long)child_tid, (long)tls };
    if (!entry || !stack_top)
        return -EINVAL;
    if (flags & CLONE_VM) {
        struct clone_args child = describe_clone(value);
        prepare_for_clone(&child);
        return clone_raw(entry, stack_top, flags, argument, parent_tid, tls, child_tid);
    }
    long pid = hook_fork(SYS_clone, value);
    return pid ? pid : call_on_stack(enter_child, &(struct child_entry){ entry, argument }, stack_top);
}

static long call_without_pager(void *unused)
{
    (void)unused;
    uint64_t ticket = (uint64_t)request_submit(REQUEST(REQUEST_RETIRE, 0));
    pager_await_end();
    long result = make_call();
    pager_start(PAGER_AFTER_RETIRING, ticket);
    return result;
}

static bool is_only_thread(void)
{
    enum { LINKS_OF_A_FOLDER = 2, WITH_THE_PAGER = 2 };
    struct stat tasks = { 0 };
    return hooks_own_process() && sys_call(SYS_stat, "/proc/self/task", &tasks) == 0 &&
           tasks.st_nlink == LINKS_OF_A_FOLDER + WITH_THE_PAGER;
}

/* Some namespaces are only for a process with one thread, so the pager steps out for the call. */
static long call_alone(long number, long first, long second)
{
    uint64_t signals = request_lock();
    call.number = number;
    call.value[0] = first;
    call.value[1] = second;
    long result = forking_run_unpaged(call_without_pager, NULL);
    request_unlock(signals);
    return result;
}

long hook_unshare(long flags)
{
    if (flags & CLONE_NEWNET)
        prepare_for_other_network();
    if (!(flags & (CLONE_NEWUSER | CLONE_THREAD | CLONE_SIGHAND | CLONE_VM)) || !is_only_thread())
        return sys_call(SYS_unshare, flags);
    /* No thread can be made once the children are to have another namespace, so those come second. */
    long for_children = flags & (CLONE_NEWPID | CLONE_NEWTIME);
    long result = call_alone(SYS_unshare, flags ^ for_children, 0);
    return result || !for_children ? result : sys_call(SYS_unshare, for_children);
}

long hook_setns(int descriptor, int type)
{
    if (!type || type & CLONE_NEWNET)
        prepare_for_other_network();
    long result = sys_call(SYS_setns, descriptor, type);
    bool wants_one_thread = (result == -EINVAL || result == -EUSERS) && !(type & CLONE_NEWPID);
    return wants_one_thread && is_only_thread() ? call_alone(SYS_setns, descriptor, type) : result;
}
