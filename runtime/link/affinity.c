#include "runtime/link/affinity.h"

#include "runtime/common/tasks.h"
#include "runtime/os/sys.h"

/* Threads that take turns from different cores must not drag the pager to and fro. */
#define REST_NS (500 * NS_PER_US)

void affinity_start(struct affinity *affinity)
{
    affinity->facts_file = -1;
    affinity->known_thread = 0;
    sys_call(SYS_sched_getaffinity, 0, sizeof affinity->home, &affinity->home);
}

void affinity_follow(struct affinity *affinity, const struct link *link, uint32_t thread)
{
    struct task_facts facts;
    if (!link->member->following || link_time_ns(link) < affinity->next_ns)
        return;
    affinity->next_ns = link_time_ns(link) + REST_NS;
    if (thread != affinity->known_thread) {
        int file = tasks_open((uint32_t)link->pid, thread);
        if (file < 0)
            return;
        sys_call(SYS_close, affinity->facts_file);
        affinity->facts_file = file;
        affinity->known_thread = thread;
    }
    if (!tasks_read(affinity->facts_file, &facts))
        return;
    cpu_set_t core = { 0 };
    CPU_SET(facts.core, &core);
    affinity->core = facts.core;
    sys_call(SYS_sched_setaffinity, 0, sizeof core, &core);
    /* The supervisor may have let go meanwhile, and freed the pager before it was tied. */
    if (!link->member->following)
        sys_call(SYS_sched_setaffinity, 0, sizeof affinity->home, &affinity->home);
}
