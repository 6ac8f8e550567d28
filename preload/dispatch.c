#include "preload/dispatch.h"

#include "preload/arguments/arguments.h"
#include "preload/calls/calls.h"
#include "preload/calls/rings/rings.h"
#include "preload/calls/sockets.h"
#include "preload/gate/program_memory.h"
#include "preload/gate/signals.h"
#include "preload/gate/sites.h"
#include "preload/interface.h"
#include "runtime/base/error.h"
#include "runtime/os/sys.h"

enum { TRAPPED_BY_FILTER = 1, TRAPPED_BY_GATE = 2 }; /* SYS_SECCOMP and SYS_USER_DISPATCH */

static long call_pkey_alloc(struct gate_thread *thread, const struct system_call *call)
{
    if (!gate.uses_keys && processor_has_keys()) {
        gate.uses_keys = true;
        context_take_key_rights(thread->context);
    }
    long result = gate_call_now(call);
    if (gate.uses_keys)
        context_keep_key_rights(thread->context);
    return result;
}

static const struct {
    call_handler *handler;
    enum entry_route route;
    bool only_for_own_path;
} calls[ENTRY_CALLS] = {
    [SYS_mmap] = { .handler = call_mmap },
    [SYS_munmap] = { .handler = call_munmap },
    [SYS_mremap] = { .handler = call_mremap },
    [SYS_mprotect] = { .handler = call_mprotect },
    [SYS_pkey_mprotect] = { .handler = call_mprotect },
    [SYS_pkey_alloc] = { .handler = call_pkey_alloc },
    [SYS_brk] = { .handler = call_brk },
    [SYS_shmat] = { .handler = call_shmat },
    [SYS_shmdt] = { .handler = call_shmdt },
    [SYS_madvise] = { .handler = call_madvise },
    [SYS_process_madvise] = { .handler = call_process_madvise },
    [SYS_process_vm_readv] = { .handler = call_process_vm },
    [SYS_process_vm_writev] = { .handler = call_process_vm },
    [SYS_mlock] = { .handler = call_mlock },
    [SYS_mlock2] = { .handler = call_mlock },
    [SYS_munlock] = { .handler = call_munlock },
    [SYS_mlockall] = { .handler = call_mlockall },
    [SYS_munlockall] = { .handler = call_munlockall },

    [SYS_futex] = { .handler = call_futex, .route = ROUTE_KERNEL_IF_PLAIN_FUTEX },
    [SYS_set_tid_address] = { .handler = call_set_tid_address },
    [SYS_set_robust_list] = { .handler = call_register_area },
    [SYS_rseq] = { .handler = call_register_area },

    [SYS_socket] = { .handler = call_socket },
    [SYS_setsockopt] = { .handler = call_setsockopt },
    [SYS_recvmsg] = { .handler = call_recvmsg },
    [SYS_recvmmsg] = { .handler = call_recvmmsg },
    [SYS_pidfd_getfd] = { .handler = call_pidfd_getfd },
    [SYS_io_submit] = { .handler = call_io_submit, .route = ROUTE_KERNEL },
    [SYS_io_uring_setup] = { .handler = call_io_uring_setup },
    [SYS_io_uring_register] = { .handler = call_io_uring_register },
    [SYS_io_uring_enter] = { .handler = call_io_uring_enter },

    [SYS_clone] = { .handler = call_clone },
    [SYS_clone3] = { .handler = call_clone },
    [SYS_fork] = { .handler = call_clone },
    [SYS_vfork] = { .handler = call_clone },
    [SYS_execve] = { .handler = call_exec },
    [SYS_execveat] = { .handler = call_exec },
    [SYS_exit] = { .handler = call_exit },
    [SYS_exit_group] = { .handler = call_exit_group },
    [SYS_unshare] = { .handler = call_unshare },
    [SYS_setns] = { .handler = call_setns },
    [SYS_fsopen] = { .handler = call_fsopen },
    [SYS_ptrace] = { .handler = call_ptrace },
    [SYS_wait4] = { .handler = call_wait4 },
    [SYS_waitid] = { .handler = call_waitid },

    [SYS_setuid] = { .handler = call_change_rights },
    [SYS_setgid] = { .handler = call_change_rights },
    [SYS_setreuid] = { .handler = call_change_rights },
    [SYS_setregid] = { .handler = call_change_rights },
    [SYS_setresuid] = { .handler = call_change_rights },
    [SYS_setresgid] = { .handler = call_change_rights },
    [SYS_setgroups] = { .handler = call_change_rights },
    [SYS_capset] = { .handler = call_change_rights },
    [SYS_chroot] = { .handler = call_confine },
    [SYS_pivot_root] = { .handler = call_confine },
    [SYS_landlock_restrict_self] = { .handler = call_confine },
    [SYS_seccomp] = { .handler = call_seccomp },
    [SYS_prctl] = { .handler = call_prctl },

    [SYS_rt_sigaction] = { .handler = call_sigaction },
    [SYS_rt_sigprocmask] = { .handler = call_sigprocmask },
    [SYS_rt_sigreturn] = { .handler = call_sigreturn },
    [SYS_sigaltstack] = { .handler = call_sigaltstack },
    [SYS_rt_sigpending] = { .handler = call_sigpending },
    [SYS_rt_sigtimedwait] = { .handler = call_sigtimedwait },
    [SYS_poll] = { .handler = call_sleeping, .route = ROUTE_KERNEL },
    [SYS_select] = { .handler = call_sleeping, .route = ROUTE_KERNEL },
    [SYS_nanosleep] = { .handler = call_sleeping, .route = ROUTE_KERNEL },
    [SYS_clock_nanosleep] = { .handler = call_sleeping, .route = ROUTE_KERNEL },
    [SYS_pause] = { .handler = call_sleeping, .route = ROUTE_KERNEL },
    [SYS_epoll_wait] = { .handler = call_sleeping, .route = ROUTE_KERNEL },
    [SYS_msgrcv] = { .handler = call_sleeping, .route = ROUTE_KERNEL },
    [SYS_msgsnd] = { .handler = call_sleeping, .route = ROUTE_KERNEL },
    [SYS_semop] = { .handler = call_sleeping, .route = ROUTE_KERNEL },
    [SYS_semtimedop] = { .handler = call_sleeping, .route = ROUTE_KERNEL },
    [SYS_io_getevents] = { .handler = call_sleeping, .route = ROUTE_KERNEL },
    [SYS_rt_sigsuspend] = { .handler = call_with_wait_mask },
    [SYS_ppoll] = { .handler = call_with_wait_mask, .route = ROUTE_KERNEL_IF_NO_FOURTH },
    [SYS_epoll_pwait] = { .handler = call_with_wait_mask, .route = ROUTE_KERNEL_IF_NO_FIFTH },
    [SYS_epoll_pwait2] = { .handler = call_with_wait_mask, .route = ROUTE_KERNEL_IF_NO_FIFTH },
    [SYS_pselect6] = { .handler = call_with_wait_mask, .route = ROUTE_KERNEL_IF_NO_SIXTH },
    [SYS_io_pgetevents] = { .handler = call_with_wait_mask, .route = ROUTE_KERNEL_IF_NO_SIXTH },

    [SYS_open] = { .handler = call_with_own_path, .only_for_own_path = true },
    [SYS_openat] = { .handler = call_with_own_path, .only_for_own_path = true },
    [SYS_stat] = { .handler = call_with_own_path, .only_for_own_path = true },
    [SYS_readlink] = { .handler = call_with_own_path, .only_for_own_path = true },
    [SYS_readlinkat] = { .handler = call_with_own_path, .only_for_own_path = true },
};

void dispatch_start(void)
{
    for (size_t number = 0; number < ENTRY_CALLS; number++) {
        bool seen = calls[number].handler && (gate.own_path || !calls[number].only_for_own_path);
        entry_routes[number] = (uint8_t)(seen ? calls[number].route : ROUTE_KERNEL);
    }
    arguments_close_routes();
    sockets_note_inherited();
}

static long serve(struct gate_thread *thread, const struct system_call *call)
{
    enum { X32_INTERFACE = 0x40000000 };
    if (call->number == INTERFACE_CALL)
        return interface_serve(call);
    if (call->number > 0 && call->number & X32_INTERFACE)
        return -ENOSYS;
    call_handler *handler = (uint64_t)call->number < ENTRY_CALLS ? calls[call->number].handler : NULL;
    long result = arguments_make_call(thread, call, handler ? handler : gate_call);
    rings_note_call(call, result);
    return result;
}

static long call_32_bit(struct gate_thread *thread, const struct system_call *call)
{
    (void)thread;
    return entry_call_32(call);
}

static long serve_32_bit(struct gate_thread *thread, const ucontext_t *context)
{
    struct system_call call = context_call_32(context);
    if (!context_call_32_is_harmless(call.number))
        gate_give_up("the program makes a 32-bit system call that memtide cannot follow", 0);
    return arguments_make_32_bit_call(thread, &call, call_32_bit);
}

static void take_call(struct gate_thread *thread, ucontext_t *context, bool is_32_bit)
{
    context_leave_stub(context);
    struct system_call call = context_call(context);
    if (!is_32_bit && entry_goes_to_kernel(&call) && sites_pass(context))
        return;
    thread->record.call_address = context_address(context);
    thread->record.call_stack = context_stack(context);
    long result = is_32_bit ? serve_32_bit(thread, context) : serve(thread, &call);
    program_release(thread);
    thread->record.call_use = USE_NOT_FOR_CALL;
    context_answer(context, result);
}

/* The signal has found the thread inside the gate. */
static void interrupt_gate(struct gate_thread *thread, const siginfo_t *info, ucontext_t *context)
{
    if (signals_is_forced(info) && info->si_signo != SIGSYS) {
        if (!entry_rescue_copy(context))
            signals_use_default(info->si_signo);
        return;
    }
    if (signals_is_forced(info)) {
        bool is_own = context_call(context).value[5] == (uint64_t)SYS_MARK;
        context_set_result(context, is_own ? -ENOSYS : CALL_TRAPPED);
        if (is_own)
            return;
    }
    signals_note_arrival(thread, info);
    context_set_mask(context, ~RESERVED_SIGNALS);
    entry_interrupt(context, thread->call_can_stop);
}

bool entry_on_signal(int signal, siginfo_t *info, ucontext_t *context)
{
    struct gate_thread *thread = gate_this_thread();
    if (gate.pager.link.must_quit)
        sys_exit_process(EXIT_OWN_FAILURE);
    if (signal == SIGSYS && info->si_code == TRAPPED_BY_FILTER && info->si_errno == STRICT_MODE_BROKEN)
        sys_call(SYS_tkill, thread->record.id, SIGKILL);
    if (thread_of_address(context_stack(context))) {
        interrupt_gate(thread, info, context);
        return false;
    }
    thread->context = context;
    thread->has_wait_mask = false;
    if (gate.uses_keys)
        context_take_key_rights(context);
    if (signal == SIGSYS && info->si_code == TRAPPED_BY_GATE) {
        take_call(thread, context, context_is_32_bit(info));
        return true;
    }
    /* See map_and_record in preload/calls/memory/mapping_calls.c. */
    if (signal == SIGSEGV && info->si_code == SEGV_ACCERR && thread->seen_replacements != gate.replacements) {
        gate_lock();
        thread->seen_replacements = gate.replacements;
        gate_unlock();
        return true;
    }
    /* Two signals of one kind are merged, so one that was sent can hide one that the gate raised. */
    if (signal == SIGSYS && info->si_code <= 0 && context_awaits_answer(context))
        context_answer(context, CALL_RESTART);
    thread->record.call_address = context_address(context) + 1;
    thread->record.call_stack = context_stack(context);
    signals_note_arrival(thread, info);
    return true;
}

void entry_on_waiting_signal(ucontext_t *context)
{
    (void)context;
    signals_deliver_all(gate_this_thread());
}
