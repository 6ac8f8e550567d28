#include "preload/dispatch.h"

#include "preload/calls/calls.h"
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
    [SYS_mmap] = { call_mmap },
    [SYS_munmap] = { call_munmap },
    [SYS_mremap] = { call_mremap },
    [SYS_mprotect] = { call_mprotect },
    [SYS_pkey_mprotect] = { call_mprotect },
    [SYS_pkey_alloc] = { call_pkey_alloc },
    [SYS_brk] = { call_brk },
    [SYS_shmat] = { call_shmat },
    [SYS_madvise] = { call_madvise },
    [SYS_process_madvise] = { call_process_madvise },
    [SYS_mlock] = { call_mlock },
    [SYS_mlock2] = { call_mlock },
    [SYS_munlock] = { call_munlock },
    [SYS_mlockall] = { call_mlockall },
    [SYS_munlockall] = { call_munlockall },

    [SYS_futex] = { call_futex, ROUTE_KERNEL_IF_PLAIN_FUTEX },
    [SYS_set_tid_address] = { call_set_tid_address },
    [SYS_set_robust_list] = { call_register_area },
    [SYS_rseq] = { call_register_area },
    [SYS_io_uring_register] = { call_io_uring_register },

    [SYS_clone] = { call_clone },
    [SYS_clone3] = { call_clone },
    [SYS_fork] = { call_clone },
    [SYS_vfork] = { call_clone },
    [SYS_execve] = { call_exec },
    [SYS_execveat] = { call_exec },
    [SYS_exit] = { call_exit },
    [SYS_exit_group] = { call_exit_group },
    [SYS_unshare] = { call_unshare },
    [SYS_setns] = { call_setns },
    [SYS_ptrace] = { call_ptrace },
    [SYS_wait4] = { call_wait4 },
    [SYS_waitid] = { call_waitid },

    [SYS_setuid] = { call_change_rights },
    [SYS_setgid] = { call_change_rights },
    [SYS_setreuid] = { call_change_rights },
    [SYS_setregid] = { call_change_rights },
    [SYS_setresuid] = { call_change_rights },
    [SYS_setresgid] = { call_change_rights },
    [SYS_setgroups] = { call_change_rights },
    [SYS_capset] = { call_change_rights },
    [SYS_chroot] = { call_confine },
    [SYS_pivot_root] = { call_confine },
    [SYS_landlock_restrict_self] = { call_confine },
    [SYS_seccomp] = { call_seccomp },
    [SYS_prctl] = { call_prctl },

    [SYS_rt_sigaction] = { call_sigaction },
    [SYS_rt_sigprocmask] = { call_sigprocmask },
    [SYS_rt_sigreturn] = { call_sigreturn },
    [SYS_sigaltstack] = { call_sigaltstack },
    [SYS_rt_sigpending] = { call_sigpending },
    [SYS_rt_sigtimedwait] = { call_sigtimedwait },
    [SYS_rt_sigsuspend] = { call_with_wait_mask },
    [SYS_ppoll] = { call_with_wait_mask, ROUTE_KERNEL_IF_NO_FOURTH },
    [SYS_epoll_pwait] = { call_with_wait_mask, ROUTE_KERNEL_IF_NO_FIFTH },
    [SYS_epoll_pwait2] = { call_with_wait_mask, ROUTE_KERNEL_IF_NO_FIFTH },
    [SYS_io_uring_enter] = { call_with_wait_mask, ROUTE_KERNEL_IF_NO_FIFTH },
    [SYS_pselect6] = { call_with_wait_mask, ROUTE_KERNEL_IF_NO_SIXTH },
    [SYS_io_pgetevents] = { call_with_wait_mask, ROUTE_KERNEL_IF_NO_SIXTH },

    [SYS_open] = { call_with_own_path, .only_for_own_path = true },
    [SYS_openat] = { call_with_own_path, .only_for_own_path = true },
    [SYS_stat] = { call_with_own_path, .only_for_own_path = true },
    [SYS_readlink] = { call_with_own_path, .only_for_own_path = true },
    [SYS_readlinkat] = { call_with_own_path, .only_for_own_path = true },
};

void dispatch_start(void)
{
    for (size_t number = 0; number < ENTRY_CALLS; number++) {
        bool seen = calls[number].handler && (gate.own_path || !calls[number].only_for_own_path);
        entry_routes[number] = (uint8_t)(seen ? calls[number].route : ROUTE_KERNEL);
    }
}

static long serve(struct gate_thread *thread, const struct system_call *call)
{
    enum { X32_INTERFACE = 0x40000000 };
    if (call->number == INTERFACE_CALL)
        return interface_serve(call);
    if ((uint64_t)call->number < ENTRY_CALLS && calls[call->number].handler)
        return calls[call->number].handler(thread, call);
    return call->number > 0 && call->number & X32_INTERFACE ? -ENOSYS : gate_call(thread, call);
}

static long serve_32_bit(const ucontext_t *context)
{
    struct system_call call = context_call_32(context);
    if (!context_call_32_is_harmless(call.number))
        gate_give_up("the program makes a 32-bit system call that memtide cannot follow", 0);
    return entry_call_32(&call);
}

static void take_call(struct gate_thread *thread, ucontext_t *context, bool is_32_bit)
{
    context_leave_stub(context);
    struct system_call call = context_call(context);
    if (!is_32_bit && entry_goes_to_kernel(&call) && sites_pass(context))
        return;
    thread->record.call_address = context_address(context);
    thread->record.call_stack = context_stack(context);
    long result = is_32_bit ? serve_32_bit(context) : serve(thread, &call);
    program_release(thread);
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
