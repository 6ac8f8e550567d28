#include "preload/gate/pager_start.h"

#include "preload/gate/gate.h"
#include "runtime/os/sys.h"

void pager_start(enum pager_origin origin, uint64_t ticket)
{
    uint64_t all = UINT64_MAX, mask = 0;
    sys_call(SYS_rt_sigprocmask, SIG_SETMASK, &all, &mask, sizeof all);
    struct launch_failure failure = launch_pager(&gate.pager, origin, ticket);
    if (failure.text)
        gate_give_up(failure.text, failure.error);
    sys_call(SYS_rt_sigprocmask, SIG_SETMASK, &mask, NULL, sizeof mask);
}
