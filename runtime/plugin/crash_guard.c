#include "runtime/plugin/crash_guard.h"

#include <signal.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "runtime/base/error.h"
#include "runtime/common/units.h"

enum { SIGNAL_STACK_BYTES = 64 * 1024 };

/* A handler may not format, so the words are ready. */
struct suspect {
    struct error name;
    const char *remedy;
    const struct memtide_policy *policy;
    struct suspect *next;
};

static const struct {
    int number;
    const char *deed;
} crashes[] = {
    { SIGSEGV, "crashed with SIGSEGV" }, { SIGBUS, "crashed with SIGBUS" },
    { SIGFPE, "crashed with SIGFPE" },   { SIGILL, "crashed with SIGILL" },
    { SIGTRAP, "crashed with SIGTRAP" }, { SIGABRT, "ended with SIGABRT" },
};

static bool is_enabled;
static struct suspect *suspects; /* the last loaded first */
static _Thread_local const struct suspect *running;
static _Thread_local void *signal_stack; /* so that endless recursion is reported too */
static _Thread_local stack_t earlier_stack;

__attribute__((noreturn)) static void blame(const struct suspect *suspect, const char *deed,
                                            const char *remedy)
{
    static atomic_flag is_blaming = ATOMIC_FLAG_INIT;
    while (atomic_flag_test_and_set(&is_blaming))
        pause();
    char line[sizeof suspect->name.text + 256];
    char *end = stpcpy(stpcpy(stpcpy(stpcpy(line, suspect->name.text), deed), remedy), "\n");
    ssize_t written = write(STDERR_FILENO, line, (size_t)(end - line));
    (void)written;
    _exit(EXIT_OWN_FAILURE);
}

static void on_crash(int number)
{
    size_t i = 0;
    while (crashes[i].number != number)
        i++;
    if (running)
        blame(running, crashes[i].deed, running->remedy);
    blame(suspects, "may have damaged the memory of memtide, which crashed",
          suspects->next ? "; try each plug-in alone, under valgrind" : "; try it under valgrind");
}

static void on_any_exit(int status, void *unused)
{
    (void)unused;
    /* That status is memtide's own, and has had its message. */
    if (running && status != EXIT_OWN_FAILURE)
        blame(running, "called exit", "; a policy must return to its caller");
}

static void begin(const struct suspect *suspect)
{
    /* Each exit uses a handler up, and threads may call it at once. */
    static _Thread_local bool has_handler;
    if (!has_handler)
        has_handler = on_exit(on_any_exit, NULL) == 0;
    signal_stack = must_allocate(SIGNAL_STACK_BYTES, 1);
    sigaltstack(&(stack_t){ .ss_sp = signal_stack, .ss_size = SIGNAL_STACK_BYTES }, &earlier_stack);
    running = suspect;
}

void crash_guard_enable(void)
{
    is_enabled = true;
}

void crash_guard_loading(const char *path)
{
    if (!is_enabled)
        return;
    struct suspect *suspect = must_allocate(1, sizeof *suspect);
    error_format(&suspect->name, "memtide: policy plug-in '%.800s' ", path);
    suspect->remedy = " while it was loaded; check its table and its constructors";
    suspect->next = suspects;
    suspects = suspect;
    struct sigaction action = { .sa_handler = on_crash, .sa_flags = SA_ONSTACK };
    for (size_t i = 0; !suspect->next && i < COUNT_OF(crashes); i++)
        sigaction(crashes[i].number, &action, NULL);
    begin(suspect);
}

void crash_guard_loaded(const struct memtide_policy *policy)
{
    if (!is_enabled)
        return;
    crash_guard_leave();
    suspects->policy = policy;
    suspects->remedy = policy && !policy->page_bytes
                           ? "; its .page_bytes is 0, but memtide_page and the queues need room for each page"
                       : policy && !policy->state_bytes
                           ? "; its .state_bytes is 0, so it has no state to use"
                           : "; build it with -g, and run the same command under gdb or valgrind";
}

void crash_guard_enter(const struct memtide_policy *policy)
{
    const struct suspect *suspect = policy ? suspects : NULL;
    while (suspect && suspect->policy != policy)
        suspect = suspect->next;
    if (suspect)
        begin(suspect);
}

void crash_guard_leave(void)
{
    if (!running)
        return;
    running = NULL;
    sigaltstack(&earlier_stack, NULL);
    free(signal_stack);
}
