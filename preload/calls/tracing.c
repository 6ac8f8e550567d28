#include "preload/calls/tracing.h"

#include <sys/ptrace.h>
#include <sys/wait.h>

#include "preload/calls/calls.h"
#include "runtime/os/sys.h"

enum { TRAPPED_BY_GATE = 2 /* SYS_USER_DISPATCH */, TRACEES = 256 };

/* How each tracee was last let go on: its id, and below that the request. */
static _Atomic uint64_t resumed[TRACEES];

void tracing_settle(struct gate_thread *thread)
{
    if (thread->owes_tracing)
        sys_call(SYS_ptrace, PTRACE_TRACEME);
    thread->owes_tracing = false;
}

/* A thread that is stopped with the request lock would keep its tracer, which shares the memory, waiting. */
static long stop_outside_requests(const struct system_call *call)
{
    siginfo_t news;
    gate_lock();
    long result = gate_call_now(call);
    if (!result)
        sys_call(SYS_waitid, P_PID, call->value[1], &news, WSTOPPED | WEXITED | WNOWAIT | __WALL);
    gate_unlock();
    return result;
}

long call_ptrace(struct gate_thread *thread, const struct system_call *call)
{
    uint64_t request = call->value[0];
    uint32_t tracee = (uint32_t)call->value[1];
    thread->is_debugged |= request == PTRACE_TRACEME;
    /* The next trapped call would stop the child of a vfork for a tracer that is still asleep. */
    if (request == PTRACE_TRACEME && thread->record.is_guest && thread->clone_flags & CLONE_VFORK) {
        thread->owes_tracing = true;
        return 0;
    }
    if (thread->record.is_guest && (request == PTRACE_ATTACH || request == PTRACE_INTERRUPT))
        return stop_outside_requests(call);
    if (request == PTRACE_CONT || request == PTRACE_SYSCALL || request == PTRACE_SINGLESTEP)
        resumed[tracee % TRACEES] = (uint64_t)tracee << 32 | request;
    return gate_call(thread, call);
}

bool tracing_passes_on_trap(long tracee, int status)
{
    siginfo_t info = { 0 };
    uint64_t last = resumed[tracee % TRACEES];
    uint32_t request = last >> 32 == (uint64_t)tracee ? (uint32_t)last : PTRACE_CONT;
    /* A single step is left to the tracer, since it would end in the gate. */
    return WIFSTOPPED(status) && status >> 8 == SIGSYS && request != PTRACE_SINGLESTEP &&
           !sys_call(SYS_ptrace, PTRACE_GETSIGINFO, tracee, 0, &info) && info.si_code == TRAPPED_BY_GATE &&
           !sys_call(SYS_ptrace, request, tracee, 0, SIGSYS);
}
