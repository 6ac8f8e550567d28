#include "runtime/link/affinity.h"

#include "runtime/common/tasks.h"
#include "runtime/os/sys.h"

/* Threads that take turns from different cores must not drag the pager to and fro. */
#define REST_NS (500 * NS_PER_US)

void affinity_start(struct affinity *affinity, struct link *link)
{
    *affinity = (struct affinity){ .link = link, .facts_file = -1 };
    link->tie = 0;
    sys_call(SYS_sched_getaffinity, 0, sizeof affinity->home, &affinity->home);
}

bool affinity_has_choice(const struct affinity *affinity)
{
    int cores = 0;
    for (size_t core = 0; core < CPU_SETSIZE && cores < 2; core++)
        cores += CPU_ISSET(core, &affinity->home);
    return cores > 1;
}

static bool set_cores(const struct affinity *affinity, const cpu_set_t *cores)
{
    if (affinity->companion)
        sys_call(SYS_sched_setaffinity, affinity->companion, sizeof *cores, cores);
    return sys_call(SYS_sched_setaffinity, 0, sizeof *cores, cores) == 0;
}

static bool find_core(struct affinity *affinity, uint32_t thread, uint32_t *core)
{
    struct task_facts facts;
    if (thread != affinity->known_thread) {
        int file = tasks_open((uint32_t)affinity->link->pid, thread);
        if (file < 0)
            return false;
        sys_call(SYS_close, affinity->facts_file);
        affinity->facts_file = file;
        affinity->known_thread = thread;
    }
    if (!tasks_read(affinity->facts_file, &facts))
        return false;
    *core = facts.core;
    return true;
}

bool affinity_tie(struct affinity *affinity, uint32_t thread)
{
    struct link *link = affinity->link;
    uint32_t core;
    if (link_time_ns(link) < affinity->next_ns)
        return link->tie;
    affinity->next_ns = link_time_ns(link) + REST_NS;
    /* Without a companion, the supervisor may have untied it. */
    if (!find_core(affinity, thread, &core) || (affinity->companion && link->tie == core + 1))
        return link->tie;
    cpu_set_t one = { 0 };
    CPU_SET(core, &one);
    if (set_cores(affinity, &one))
        link->tie = core + 1;
    return link->tie;
}

void affinity_untie(struct affinity *affinity)
{
    affinity->link->tie = 0;
    set_cores(affinity, &affinity->home);
}

void affinity_follow(struct affinity *affinity, uint32_t thread)
{
    if (!affinity->link->member->following)
        return;
    affinity_tie(affinity, thread);
    /* The supervisor may have let go meanwhile, and freed the pager before it was tied. */
    if (!affinity->link->member->following)
        affinity_untie(affinity);
}
