#include "runtime/supervisor/system/process_watch.h"

#include <stdlib.h>

#include "runtime/base/error.h"
#include "runtime/supervisor/system/process_handle.h"

static struct process_watch *watches;

static void on_exit_of(struct source *source)
{
    struct process_watch *watch = (struct process_watch *)source, **link = &watches;
    while (*link != watch)
        link = &(*link)->next;
    *link = watch->next;
    if (watch->on_end)
        watch->on_end(watch);
    loop_close(source);
    free(watch);
}

struct process_watch *process_watch_find(pid_t pid)
{
    struct process_watch *watch = watches;
    while (watch && watch->pid != pid)
        watch = watch->next;
    return watch;
}

struct process_watch *process_watch_add(pid_t pid)
{
    struct process_watch *watch = process_watch_find(pid);
    int descriptor = watch ? -1 : process_handle_open(pid);
    if (descriptor < 0)
        return watch;
    watch = must_allocate(1, sizeof *watch);
    *watch = (struct process_watch){ .source = { descriptor, on_exit_of }, .next = watches, .pid = pid };
    watches = watch;
    loop_add(&watch->source);
    return watch;
}

bool process_watch_any_but(pid_t pid)
{
    return watches && (watches->pid != pid || watches->next);
}

void process_watch_kill(pid_t pid)
{
    const struct process_watch *watch = process_watch_find(pid);
    if (watch)
        process_handle_kill(watch->source.descriptor);
}
