/* The calls that read or change the program's view of signals. */
#include "preload/calls/calls.h"

#include "preload/gate/program_memory.h"
#include "preload/gate/signals.h"
#include "runtime/os/sys.h"

#define MASK_BYTES sizeof(uint64_t)

/* A handler ends these with EINTR, whatever its flags. */
static const int sleeping_calls[] = { SYS_poll,        SYS_ppoll,           SYS_select,      SYS_pselect6,
                                      SYS_nanosleep,   SYS_clock_nanosleep, SYS_pause,       SYS_epoll_wait,
                                      SYS_epoll_pwait, SYS_epoll_pwait2,    SYS_msgrcv,      SYS_msgsnd,
                                      SYS_semop,       SYS_semtimedop,      SYS_io_getevents };

static uint64_t ignored_reserved(const struct gate_thread *thread)
{
    enum { IGNORE = 1 };
    uint64_t ignored = 0;
    for (uint64_t rest = RESERVED_SIGNALS; rest; rest &= rest - 1)
        if (thread->actions->of[__builtin_ctzll(rest) + 1].handler == IGNORE)
            ignored |= rest & -rest;
    return ignored;
}

/* The kernel delivers a reserved signal even while the program blocks or ignores it, and one that is sent to
 * the process goes to its first thread. Meanwhile, the calls that this would end come to call_sleeping. */
static void route_sleeping_calls(const struct gate_thread *thread)
{
    static uint8_t usual_routes[COUNT_OF(sleeping_calls)];
    static bool rerouted;
    if (thread->record.is_guest || thread->record.id != thread->record.process ||
        rerouted == (thread->blocked || ignored_reserved(thread)))
        return;
    rerouted = !rerouted;
    for (size_t i = 0; i < COUNT_OF(sleeping_calls); i++) {
        uint8_t *route = &entry_routes[sleeping_calls[i]];
        if (rerouted)
            usual_routes[i] = *route;
        *route = rerouted ? ROUTE_GATE : usual_routes[i];
    }
}

long call_sleeping(struct gate_thread *thread, const struct system_call *call)
{
    uint64_t unwanted = thread->blocked | ignored_reserved(thread);
    if (!unwanted)
        return gate_call(thread, call);
    sys_call(SYS_rt_sigprocmask, SIG_BLOCK, &unwanted, NULL, MASK_BYTES);
    long result = gate_call(thread, call);
    sys_call(SYS_rt_sigprocmask, SIG_UNBLOCK, &unwanted, NULL, MASK_BYTES);
    return result;
}

long call_sigaction(struct gate_thread *thread, const struct system_call *call)
{
    int signal = (int)call->value[0];
    uint64_t wanted = call->value[1], old_wanted = call->value[2];
    struct signal_action action, real, old = { 0 };
    if (call->value[3] != MASK_BYTES || signal < 1 || signal > SIGNALS)
        return -EINVAL;
    if (wanted && !program_read(&action, wanted, sizeof action))
        return -EFAULT;
    /* A signal that has come already is for the old action. */
    if (wanted && !gate_block_signals(thread))
        return CALL_RESTART;
    if (wanted)
        real = signals_real_action(signal, &action);
    gate_lock();
    long result = gate_call_now(
        CALL(SYS_rt_sigaction, (uint64_t)signal, wanted ? (uint64_t)&real : 0, (uint64_t)&old, MASK_BYTES));
    if (old.handler == (uint64_t)entry_handler)
        old = thread->actions->of[signal];
    if (wanted && !result) {
        action.mask &= ~(SIGNAL_BIT(SIGKILL) | SIGNAL_BIT(SIGSTOP));
        thread->actions->of[signal] = action;
    }
    gate_unlock();
    route_sleeping_calls(thread);
    return !result && old_wanted && !program_write(old_wanted, &old, sizeof old) ? -EFAULT : result;
}

long call_sigprocmask(struct gate_thread *thread, const struct system_call *call)
{
    int how = (int)call->value[0];
    uint64_t old = signals_mask(thread), mask = 0;
    if (call->value[3] != MASK_BYTES)
        return -EINVAL;
    if (call->value[1]) {
        if (!program_read(&mask, call->value[1], MASK_BYTES))
            return -EFAULT;
        if (how != SIG_BLOCK && how != SIG_UNBLOCK && how != SIG_SETMASK)
            return -EINVAL;
        uint64_t real = mask & ~RESERVED_SIGNALS;
        long result =
            gate_call(thread, CALL(SYS_rt_sigprocmask, call->value[0], (uint64_t)&real, 0, MASK_BYTES));
        if (result)
            return result;
        signals_set_mask(thread, how == SIG_BLOCK ? old | mask : how == SIG_UNBLOCK ? old & ~mask : mask);
        route_sleeping_calls(thread);
    }
    return call->value[2] && !program_write(call->value[2], &old, MASK_BYTES) ? -EFAULT : 0;
}

long call_sigreturn(struct gate_thread *thread, const struct system_call *call)
{
    uint64_t mask;
    stack_t alternate;
    (void)call;
    if (!gate_block_signals(thread))
        return CALL_RESTART;
    if (!context_leave_handler(thread->context, &mask, &alternate)) {
        signals_note_bad_frame(thread);
        return 0;
    }
    signals_set_mask(thread, mask);
    signals_set_alternate_stack(thread, &alternate);
    route_sleeping_calls(thread);
    return CALL_REPLACED;
}

long call_sigaltstack(struct gate_thread *thread, const struct system_call *call)
{
    stack_t old = signals_alternate_stack(thread), stack;
    if (call->value[0] && !program_read(&stack, call->value[0], sizeof stack))
        return -EFAULT;
    long result = call->value[0] ? signals_set_alternate_stack(thread, &stack) : 0;
    return !result && call->value[1] && !program_write(call->value[1], &old, sizeof old) ? -EFAULT : result;
}

long call_sigpending(struct gate_thread *thread, const struct system_call *call)
{
    uint64_t pending = 0;
    long result = gate_call(thread, CALL(SYS_rt_sigpending, (uint64_t)&pending, call->value[1]));
    pending |= thread->held;
    return !result && call->value[1] && !program_write(call->value[0], &pending, call->value[1]) ? -EFAULT
                                                                                                 : result;
}

long call_sigtimedwait(struct gate_thread *thread, const struct system_call *call)
{
    uint64_t set;
    siginfo_t info;
    int signal = thread->held && program_read(&set, call->value[0], MASK_BYTES)
                     ? signals_take_held(thread, set, &info)
                     : 0;
    if (!signal)
        return call_sleeping(thread, call);
    return call->value[1] && !program_write(call->value[1], &info, sizeof info) ? -EFAULT : signal;
}

static uint64_t wait_mask_address(const struct system_call *call)
{
    uint64_t address = 0;
    switch (call->number) {
    case SYS_rt_sigsuspend:
        return call->value[0];
    case SYS_ppoll:
        return call->value[3];
    case SYS_epoll_pwait:
    case SYS_epoll_pwait2:
        return call->value[4];
    case SYS_io_uring_enter:
        if (call->value[5] == MASK_BYTES)
            return call->value[4];
        return program_read(&address, call->value[4], sizeof address) ? address : 0;
    default:
        return program_read(&address, call->value[5], sizeof address) ? address : 0;
    }
}

/* A handler that ends such a call runs under the call's mask, and returns to the old one. */
long call_with_wait_mask(struct gate_thread *thread, const struct system_call *call)
{
    bool has_mask = program_read(&thread->wait_mask, wait_mask_address(call), MASK_BYTES);
    long result =
        has_mask && signals_release(thread, thread->wait_mask) ? -EINTR : call_sleeping(thread, call);
    thread->has_wait_mask = has_mask && result == -EINTR;
    return result;
}
