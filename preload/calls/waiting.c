/* Waiting for children. What memtide has caused is not reported: a stop for a trapped call, and the end of a
 * pager that has passed to a process that adopts orphans. */
#include <sys/prctl.h>
#include <sys/wait.h>

#include "preload/calls/calls.h"
#include "preload/calls/tracing.h"
#include "preload/gate/program_memory.h"
#include "runtime/os/sys.h"

static bool is_pager(const struct gate_thread *thread, int fatal_signal)
{
    int subreaper = 0;
    return fatal_signal == LINK_LAST_SIGNAL &&
           (thread->record.process == 1 ||
            (!sys_call(SYS_prctl, PR_GET_CHILD_SUBREAPER, &subreaper) && subreaper));
}

long call_wait4(struct gate_thread *thread, const struct system_call *call)
{
    int status = 0;
    struct system_call own = *call;
    own.value[1] = (uint64_t)&status;
    long result = gate_call(thread, &own);
    if (result <= 0)
        return result;
    if (tracing_passes_on_trap(result, status) || ((int)call->value[0] <= 0 && is_pager(thread, status)))
        return CALL_RESTART;
    return call->value[1] && !program_write(call->value[1], &status, sizeof status) ? -EFAULT : result;
}

long call_waitid(struct gate_thread *thread, const struct system_call *call)
{
    siginfo_t news;
    long result = gate_call(thread, call);
    if (result || (int)call->value[0] != P_ALL || !program_read(&news, call->value[2], sizeof news) ||
        !news.si_pid || news.si_code != CLD_KILLED || !is_pager(thread, news.si_status))
        return result;
    if (call->value[3] & WNOWAIT)
        sys_call(SYS_wait4, news.si_pid, NULL, WNOHANG | __WALL);
    return CALL_RESTART;
}
