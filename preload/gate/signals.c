#include "preload/gate/signals.h"

#include <sys/prctl.h>
#include <sys/resource.h>

#include "preload/gate/sites.h"
#include "runtime/os/sys.h"
#include "runtime/pager/launch.h"

#define STACK_DISARMS ((int)(1U << 31)) /* SS_AUTODISARM */
#define UNBLOCKABLE (SIGNAL_BIT(SIGKILL) | SIGNAL_BIT(SIGSTOP))

/* The gate sees these even with no handler, to put the evicted pages in the core dump. */
#define DUMPING_SIGNALS                                                                                      \
    (RESERVED_SIGNALS | SIGNAL_BIT(SIGQUIT) | SIGNAL_BIT(SIGILL) | SIGNAL_BIT(SIGTRAP) |                     \
     SIGNAL_BIT(SIGABRT) | SIGNAL_BIT(SIGFPE) | SIGNAL_BIT(SIGXCPU) | SIGNAL_BIT(SIGXFSZ))

enum { DEFAULT = 0, IGNORE = 1, LEAST_STACK_BYTES = 2048 };

struct signal_action signals_real_action(int signal, const struct signal_action *action)
{
    bool reserved = RESERVED_SIGNALS & SIGNAL_BIT(signal), handled = action->handler > IGNORE;
    if (!handled && !reserved && (action->handler == IGNORE || !(DUMPING_SIGNALS & SIGNAL_BIT(signal))))
        return *action;
    uint64_t kept = handled ? action->flags & (SA_RESTART | SA_NOCLDSTOP | SA_NOCLDWAIT) : SA_RESTART;
    /* A trapped call runs under the program's own mask. */
    return (struct signal_action){
        .handler = (uint64_t)entry_handler,
        .flags = kept | SA_SIGINFO | SA_ONSTACK | ACTION_HAS_RESTORER | (reserved ? SA_NODEFER : 0),
        .restorer = (uint64_t)entry_restorer,
        .mask = signal == SIGSYS ? 0 : ~RESERVED_SIGNALS,
    };
}

static void set_real(int signal, const struct signal_action *action, struct signal_action *old)
{
    sys_call(SYS_rt_sigaction, signal, action, old, sizeof action->mask);
}

static void install(struct signal_actions *actions, int signal, struct signal_action action)
{
    struct signal_action real = signals_real_action(signal, &action);
    actions->of[signal] = action;
    set_real(signal, &real, NULL);
}

void signals_start(struct signal_actions *actions)
{
    for (int signal = 1; signal <= SIGSYS; signal++) {
        if (!(DUMPING_SIGNALS & SIGNAL_BIT(signal)))
            continue;
        bool ignored = RESERVED_SIGNALS & SIGNAL_BIT(signal) && actions->of[signal].handler == IGNORE;
        struct signal_action real = signals_real_action(signal, &(struct signal_action){ 0 }), old = { 0 };
        set_real(signal, &real, &old);
        actions->of[signal] = old;
        if (ignored || old.handler != DEFAULT)
            install(actions, signal, ignored ? (struct signal_action){ .handler = IGNORE } : old);
    }
}

void signals_use_default(int signal)
{
    set_real(signal, &(struct signal_action){ 0 }, NULL);
}

uint64_t signals_mask(const struct gate_thread *thread)
{
    return context_mask(thread->context) | thread->blocked;
}

void signals_set_mask(struct gate_thread *thread, uint64_t mask)
{
    context_set_mask(thread->context, mask & ~(RESERVED_SIGNALS | UNBLOCKABLE));
    thread->blocked = mask & RESERVED_SIGNALS;
    signals_release(thread, mask);
}

static siginfo_t *held_info(struct gate_thread *thread, int signal)
{
    return &thread->held_infos[(signal != SIGBUS) + (signal == SIGSYS)];
}

int signals_take_held(struct gate_thread *thread, uint64_t set, siginfo_t *info)
{
    int signal = __builtin_ffsll((long long)(thread->held & set));
    if (signal) {
        thread->held &= ~SIGNAL_BIT(signal);
        *info = *held_info(thread, signal);
    }
    return signal;
}

bool signals_release(struct gate_thread *thread, uint64_t mask)
{
    bool any = thread->held & ~mask;
    for (siginfo_t info; signals_take_held(thread, ~mask, &info);)
        signals_note_arrival(thread, &info);
    return any;
}

static bool is_on_alternate_stack(const struct gate_thread *thread, uint64_t address)
{
    const stack_t *stack = &thread->alternate_stack;
    return !(stack->ss_flags & STACK_DISARMS) && address - 1 - (uint64_t)stack->ss_sp < stack->ss_size;
}

stack_t signals_alternate_stack(const struct gate_thread *thread)
{
    stack_t stack = thread->alternate_stack;
    int state = !stack.ss_size                                                  ? SS_DISABLE
                : is_on_alternate_stack(thread, context_stack(thread->context)) ? SS_ONSTACK
                                                                                : 0;
    stack.ss_flags = state | (stack.ss_flags & STACK_DISARMS);
    return stack;
}

int signals_set_alternate_stack(struct gate_thread *thread, const stack_t *stack)
{
    int mode = stack->ss_flags & ~STACK_DISARMS;
    if (is_on_alternate_stack(thread, context_stack(thread->context)))
        return -EPERM;
    if (mode != SS_DISABLE && mode != SS_ONSTACK && mode != 0)
        return -EINVAL;
    if (mode != SS_DISABLE && stack->ss_size < LEAST_STACK_BYTES)
        return -ENOMEM;
    thread->alternate_stack = mode == SS_DISABLE ? (stack_t){ .ss_flags = stack->ss_flags } : *stack;
    return 0;
}

/* One signal blocks all but the reserved ones, so the list fills only under a storm of those, and signals of
 * one kind may be merged. */
void signals_note_arrival(struct gate_thread *thread, const siginfo_t *info)
{
    if (thread->arrivals - thread->deliveries <
        WAITING_SIGNALS - (RESERVED_SIGNALS & SIGNAL_BIT(info->si_signo) ? 3 : 0))
        thread->arrived[thread->arrivals++ % WAITING_SIGNALS] = *info;
    thread->record.signal_waits = true;
}

void signals_note_bad_frame(struct gate_thread *thread)
{
    signals_note_arrival(thread, &(siginfo_t){ .si_signo = SIGSEGV, .si_code = SI_KERNEL });
}

bool signals_is_forced(const siginfo_t *info)
{
    return RESERVED_SIGNALS & SIGNAL_BIT(info->si_signo) && info->si_code > 0;
}

/* The lock stays taken: the process is about to die. */
static void prepare_core_dump(const struct gate_thread *thread)
{
    struct rlimit limit = { 0 };
    sys_call(SYS_prlimit64, 0, RLIMIT_CORE, NULL, &limit);
    if (!limit.rlim_cur || !sys_call(SYS_prctl, PR_GET_DUMPABLE) || thread->record.is_guest)
        return;
    gate_lock();
    launch_dismiss_pager(&gate.pager, thread->record.id, REQUEST_LOAD_ALL);
}

/* The signal comes again, with no handler, as the thread leaves the gate. */
static void act_by_default(struct gate_thread *thread, const siginfo_t *info)
{
    enum { INIT = 1, KILLED_STATUS = 128 };
    uint64_t all = UINT64_MAX;
    long process = sys_call(SYS_getpid);
    /* A namespace's init dies only of what its own instructions raise, and would ignore the signal's return.
     */
    uint64_t own = RESERVED_SIGNALS | SIGNAL_BIT(SIGILL) | SIGNAL_BIT(SIGFPE) | SIGNAL_BIT(SIGTRAP);
    if (process == INIT && (info->si_code <= 0 || !(own & SIGNAL_BIT(info->si_signo))))
        return;
    if (process == INIT && (info->si_signo == SIGSYS || info->si_signo == SIGTRAP))
        sys_exit_process(KILLED_STATUS + info->si_signo);
    if (DUMPING_SIGNALS & SIGNAL_BIT(info->si_signo)) {
        prepare_core_dump(thread);
        signals_use_default(info->si_signo);
        context_set_mask(thread->context, ~SIGNAL_BIT(info->si_signo));
        thread->deliveries = thread->arrivals;
    }
    sys_call(SYS_rt_sigprocmask, SIG_SETMASK, &all, NULL, sizeof all);
    sys_call(SYS_rt_tgsigqueueinfo, process, thread->record.id, info->si_signo, info);
}

static bool enter_handler(struct gate_thread *thread, const siginfo_t *info,
                          const struct signal_action *action)
{
    stack_t alternate = thread->alternate_stack;
    uint64_t top = context_stack(thread->context) - PROCESSOR_RED_ZONE_BYTES, floor = 0;
    if (is_on_alternate_stack(thread, context_stack(thread->context))) {
        floor = (uint64_t)alternate.ss_sp;
    } else if (action->flags & SA_ONSTACK && alternate.ss_size) {
        floor = (uint64_t)alternate.ss_sp;
        top = floor + alternate.ss_size;
    }
    if (!alternate.ss_size)
        alternate.ss_flags |= SS_DISABLE;
    if (!context_enter_handler(thread->context, info, action, signals_mask(thread), &alternate, top, floor))
        return false;
    if (alternate.ss_flags & STACK_DISARMS)
        thread->alternate_stack = (stack_t){ 0 };
    return true;
}

static struct signal_action take_action(const struct gate_thread *thread, int signal)
{
    gate_lock();
    struct signal_action action = thread->actions->of[signal], reset = action;
    reset.handler = DEFAULT;
    if (action.handler > IGNORE && action.flags & SA_RESETHAND)
        install(thread->actions, signal, reset);
    gate_unlock();
    return action;
}

static void deliver(struct gate_thread *thread, siginfo_t *info)
{
    int signal = info->si_signo;
    uint64_t bit = SIGNAL_BIT(signal),
             mask = thread->has_wait_mask ? thread->wait_mask : signals_mask(thread);
    bool forced = signals_is_forced(info);
    if (mask & bit & RESERVED_SIGNALS && !forced) {
        thread->held |= bit;
        *held_info(thread, signal) = *info;
        return;
    }
    struct signal_action action = take_action(thread, signal);
    bool by_default = action.handler == DEFAULT || (forced && (action.handler == IGNORE || mask & bit));
    if (!by_default && action.handler == IGNORE)
        return;
    if (!by_default && enter_handler(thread, info, &action)) {
        thread->has_wait_mask = false;
        signals_set_mask(thread, mask | action.mask | (action.flags & SA_NODEFER ? 0 : bit));
    } else if (by_default || signal == SIGSEGV) {
        act_by_default(thread, info);
    } else {
        signals_note_bad_frame(thread);
    }
}

void signals_deliver_all(struct gate_thread *thread)
{
    thread->record.signal_waits = false;
    sites_leave(thread->context);
    while (thread->deliveries != thread->arrivals) {
        siginfo_t info = thread->arrived[thread->deliveries % WAITING_SIGNALS];
        thread->deliveries++;
        /* A seccomp filter saw the call at the gate's instruction. */
        if (info.si_signo == SIGSYS && info.si_code > 0)
            info.si_call_addr = (void *)context_address(thread->context);
        deliver(thread, &info);
    }
    thread->has_wait_mask = false;
}
