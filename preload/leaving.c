/* The ends of threads and processes that the supervisor must hear of first. */
#include "preload/hooks.h"
#include "runtime/pager/link.h"
#include "runtime/pager/request.h"
#include "runtime/pager/sys.h"

/* libc ends the process when its last thread returns. After a bare exit it has lost count, and the pager
 * could be left alone. */
void hook_exit(int status)
{
    if (hooks_own_process())
        request_pass(REQUEST_TELL,
                     &(struct message){ .kind = MESSAGE_THREAD_EXIT, .value = { (unsigned)status } });
    for (;;)
        sys_call(SYS_exit, status);
}

/* Without a launcher to wait for them, the totals and the log must be whole before the program is gone. */
void hook_exit_group(int status)
{
    if (run_link.reports_at_exit && hooks_own_process())
        request_pass(REQUEST_ASK, &(struct message){ .kind = MESSAGE_EXITING });
    for (;;)
        sys_call(SYS_exit_group, status);
}
