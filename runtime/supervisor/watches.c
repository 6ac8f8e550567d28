#include "runtime/supervisor/watches.h"

#include <signal.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "runtime/base/error.h"

static struct watch *watches;

static void on_exit_of(struct source *source)
{
    struct watch *watch = (struct watch *)source, **link = &watches;
    while (*link != watch)
        link = &(*link)->next;
    *link = watch->next;
    loop_close(source);
    free(watch);
}

struct watch *watches_find(pid_t pid)
{
    struct watch *watch = watches;
    while (watch && watch->pid != pid)
        watch = watch->next;
    return watch;
}

struct watch *watches_add(pid_t pid)
{
    struct watch *watch = watches_find(pid);
    int descriptor = watch ? -1 : (int)syscall(SYS_pidfd_open, pid, 0);
    if (descriptor < 0)
        return watch;
    watch = must_allocate(1, sizeof *watch);
    *watch = (struct watch){ .source = { descriptor, on_exit_of }, .next = watches, .pid = pid };
    watches = watch;
    loop_add(&watch->source);
    return watch;
}

bool watches_any_but(pid_t pid)
{
    return watches && (watches->pid != pid || watches->next);
}

void watches_kill(pid_t pid)
{
    const struct watch *watch = watches_find(pid);
    if (watch)
        syscall(SYS_pidfd_send_signal, watch->source.descriptor, SIGKILL, NULL, 0);
}
