/* The ends of threads and processes. */
#include "preload/calls/calls.h"
#include "preload/calls/memory/kernel_words.h"
#include "runtime/os/sys.h"
#include "runtime/pager/launch.h"

long call_exit(struct gate_thread *thread, const struct system_call *call)
{
    uint64_t all = UINT64_MAX;
    kernel_words_pin_robust_list();
    sys_call(SYS_rt_sigprocmask, SIG_SETMASK, &all, NULL, sizeof all);
    if (thread->record.signal_waits)
        return CALL_RESTART;
    entry_exit(&thread->record.id, (int)call->value[0]);
}

/* One that has a single thread can give its block back. */
static _Noreturn void leave_as_guest(struct gate_thread *thread, int status)
{
    FOR_THREADS (other, &gate.pager.threads)
        if (other != &thread->record && other->id && other->process == thread->record.process)
            sys_exit_process(status);
    entry_exit(&thread->record.id, status);
}

long call_exit_group(struct gate_thread *thread, const struct system_call *call)
{
    struct pager *pager = &gate.pager;
    if (!gate_block_signals(thread))
        return CALL_RESTART;
    kernel_words_pin_robust_list();
    if (thread->record.is_guest)
        leave_as_guest(thread, (int)call->value[0]);
    /* Without a launcher to wait for them, the totals and the log must be whole before the program is gone.
     */
    if (pager->link.reports_at_exit)
        gate_ask(&(struct message){ .kind = MESSAGE_EXITING });
    gate_lock();
    if (thread_table_has_guest(&pager->threads))
        gate_unlock();
    else
        launch_dismiss_pager(pager, thread->record.id, REQUEST_LEAVE);
    sys_exit_process((int)call->value[0]);
}
