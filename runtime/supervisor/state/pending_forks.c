#include "runtime/supervisor/state/pending_forks.h"

#include <errno.h>
#include <signal.h>
#include <stdlib.h>

#include "runtime/common/tasks.h"
#include "runtime/supervisor/system/process_watch.h"

/* For a child whose pid is not known. One that comes later than this is ended, with a message. */
#define PATIENCE_NS (30 * NS_PER_SECOND)

struct pending_fork {
    struct pending_fork *next;
    uint64_t number;
    uint64_t issued_ns;
    pid_t child;
    struct inheritance inheritance;
};

static struct pending_fork *forks;
static uint64_t last_number, charged_pages;

static struct pending_fork **find(uint64_t number)
{
    struct pending_fork **link = &forks;
    while (*link && (*link)->number != number)
        link = &(*link)->next;
    return link;
}

uint64_t pending_forks_add(const struct inheritance *inheritance)
{
    struct pending_fork *pending = must_allocate(1, sizeof *pending);
    *pending = (struct pending_fork){ forks, ++last_number, run_time_ns(), 0, *inheritance };
    forks = pending;
    charged_pages += inheritance->charged_pages;
    return last_number;
}

bool pending_forks_take(uint64_t number, struct inheritance *inheritance)
{
    struct pending_fork **link = find(number), *pending = *link;
    if (!pending)
        return false;
    *inheritance = pending->inheritance;
    charged_pages -= inheritance->charged_pages;
    *link = pending->next;
    free(pending);
    return true;
}

static void cancel(uint64_t number)
{
    struct inheritance inheritance;
    if (!pending_forks_take(number, &inheritance))
        return;
    run.area->resident_pages -= inheritance.charged_pages;
    extents_release_all(&inheritance.holdings);
}

void pending_forks_note_child(const struct member *parent, uint64_t number, int64_t pid)
{
    struct pending_fork *pending = *find(number);
    struct task_facts facts;
    if (!pending || pending->inheritance.parent != parent->process)
        return;
    bool is_ours = parent->same_ids && pid > 0 && pid <= INT32_MAX;
    if (is_ours && tasks_look((uint32_t)pid, (uint32_t)pid, &facts) &&
        facts.parent == (uint32_t)parent->pid) {
        pending->child = (pid_t)pid;
        process_watch_add(pending->child);
    } else if (pid < 0 || (is_ours && kill((pid_t)pid, 0) && errno == ESRCH)) {
        cancel(number);
    }
}

size_t pending_forks_count(const struct member *parent)
{
    size_t count = 0;
    for (const struct pending_fork *pending = forks; pending; pending = pending->next)
        count += pending->inheritance.parent == parent->process;
    return count;
}

void pending_forks_tend(void)
{
    for (struct pending_fork *pending = forks, *next; pending; pending = next) {
        next = pending->next;
        if (pending->child ? !process_watch_find(pending->child)
                           : run_time_ns() - pending->issued_ns > PATIENCE_NS)
            cancel(pending->number);
    }
}

bool pending_forks_any(void)
{
    return forks;
}

uint64_t pending_forks_charged_pages(void)
{
    return charged_pages;
}
