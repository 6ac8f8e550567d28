#include "runtime/pager/chase.h"

#include <sched.h>

#include "runtime/common/tasks.h"
#include "runtime/pager/link.h"
#include "runtime/pager/sys.h"

/* Threads that take turns from different cores must not drag the pager to and fro. */
#define REST_NS (500 * NS_PER_US)

static int facts_file;
static uint32_t known_thread;
static uint64_t next_ns;
static cpu_set_t home;

void chase_start(void)
{
    facts_file = -1;
    known_thread = 0;
    sys_call(SYS_sched_getaffinity, 0, sizeof home, &home);
}

void chase_thread(uint32_t thread)
{
    struct task_facts facts;
    if (!run_link.member->following || link_time_ns() < next_ns)
        return;
    next_ns = link_time_ns() + REST_NS;
    if (thread != known_thread) {
        sys_call(SYS_close, facts_file);
        facts_file = tasks_open((uint32_t)run_link.pid, thread);
        known_thread = thread;
    }
    if (!tasks_read(facts_file, &facts))
        return;
    cpu_set_t core = { 0 };
    CPU_SET(facts.core, &core);
    sys_call(SYS_sched_setaffinity, 0, sizeof core, &core);
    /* The supervisor may have let go meanwhile, and freed the pager before it was tied. */
    if (!run_link.member->following)
        sys_call(SYS_sched_setaffinity, 0, sizeof home, &home);
}
