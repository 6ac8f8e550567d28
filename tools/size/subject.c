#include "tools/size/subject.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "runtime/common/run_options.h"
#include "runtime/common/units.h"
#include "tools/sweep/child.h"
#include "tools/sweep/words.h"

static volatile pid_t running;

/* Those that say how to page on this machine stay. */
static void drop_variable(const char *name, const char *variable)
{
    static const char *const kept[] = { "store",        "store-overwrite", "user",
                                        "ignore-mlock", "evict",           "unprivileged" };
    for (size_t i = 0; i < COUNT_OF(kept); i++)
        if (!strcmp(name, kept[i]))
            return;
    unsetenv(variable);
}

/* `output` becomes its standard output, unless it is -1. */
static pid_t start(const char *const *options, char *const *command, int output)
{
    pid_t child = fork();
    if (child)
        return child;
    struct words words = { NULL, 0 };
    words_add(&words, child_own_program());
    words_add(&words, "run");
    for (; *options; options++)
        words_add(&words, *options);
    for (words_add(&words, "--"); *command; command++)
        words_add(&words, *command);
#define DROP(field, name, letter, variable, argument, help) drop_variable(name, variable);
    RUN_OPTIONS(DROP)
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    if (output < 0 || dup2(output, STDOUT_FILENO) >= 0)
        execv(words.items[0], words.items);
    _exit(fail("cannot run '%s': %s", words.items[0], strerror(errno)));
}

/* The terminal sends its signals to the command too. */
static void pass_on(int number, siginfo_t *origin, void *context)
{
    (void)context;
    if (origin->si_code != SI_KERNEL)
        kill(running, number);
}

static void await(pid_t child, struct subject_result *result)
{
    static const int passed[] = { SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2 };
    struct sigaction action = { .sa_sigaction = pass_on, .sa_flags = SA_SIGINFO }, before[COUNT_OF(passed)];
    struct rusage usage = { 0 };
    running = child;
    for (size_t i = 0; i < COUNT_OF(passed); i++)
        sigaction(passed[i], &action, &before[i]);
    while (wait4(child, &result->wait_status, 0, &usage) < 0 && errno == EINTR) {
    }
    for (size_t i = 0; i < COUNT_OF(passed); i++)
        sigaction(passed[i], &before[i], NULL);
    result->user_ns =
        (uint64_t)usage.ru_utime.tv_sec * NS_PER_SECOND + (uint64_t)usage.ru_utime.tv_usec * NS_PER_US;
}

int subject_run(char *const *command, int log, struct subject_result *result, struct error *error)
{
    char log_option[64];
    snprintf(log_option, sizeof log_option, "--log=/proc/%d/fd/%d", getpid(), log);
    pid_t child = start((const char *[]){ "--quiet", "--window=sample", log_option, NULL }, command, -1);
    if (child < 0)
        return error_set(error, "cannot start a process: %s", strerror(errno));
    await(child, result);
    return 0;
}

int subject_measure_costs(struct fault_costs *costs)
{
    static char verb[] = PROBE_VERB;
    char capacity[32], *command[] = { (char *)child_own_program(), verb, NULL };
    int ends[2];
    struct subject_result result = { 0 };
    snprintf(capacity, sizeof capacity, "--capacity=%dp", PROBE_CAPACITY_PAGES);
    signal(SIGCHLD, SIG_DFL);
    pid_t child =
        pipe2(ends, O_CLOEXEC)
            ? -1
            : start((const char *[]){ "--quiet", "--window=25%", capacity, NULL }, command, ends[1]);
    if (child < 0)
        return fail("cannot start a process: %s", strerror(errno));
    close(ends[1]);
    bool answered = read(ends[0], costs, sizeof *costs) == sizeof *costs;
    close(ends[0]);
    await(child, &result);
    if (answered)
        return 0;
    if (WIFEXITED(result.wait_status) && WEXITSTATUS(result.wait_status) == EXIT_OWN_FAILURE)
        return EXIT_OWN_FAILURE;
    return fail("a trial run to measure the cost of a fault failed; see 'memtide doctor'");
}
