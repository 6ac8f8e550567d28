#include "tools/sweep/child.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include "runtime/base/clock.h"
#include "runtime/base/text.h"
#include "tools/sweep/words.h"

enum { OUTPUT, ERRORS, ENDING, WATCHED };

/* How long what the command left running may keep its pipes open. */
#define LINGER_NS NS_PER_SECOND

/* Also bounds the wait for a signal that came just before poll. */
enum { POLL_MS = 200 };

static volatile sig_atomic_t interruption;

static void note_signal(int number)
{
    interruption = number;
}

void child_catch_signals(void)
{
    static const int numbers[] = { SIGINT, SIGTERM, SIGHUP };
    signal(SIGCHLD, SIG_DFL);
    /* Under nohup a hang-up stays ignored. */
    for (size_t i = 0; i < COUNT_OF(numbers); i++)
        if (signal(numbers[i], note_signal) == SIG_IGN)
            signal(numbers[i], SIG_IGN);
}

int child_interruption(void)
{
    return interruption;
}

const char *child_own_program(void)
{
    static char path[PATH_MAX];
    return *path || readlink("/proc/self/exe", path, sizeof path - 1) > 0 ? path : "memtide";
}

__attribute__((noreturn)) static void become_command(const struct child_plan *plan, int output, int errors)
{
    /* The sweep chooses these itself. */
    static const char *const variables[] = { "MEMTIDE_CAPACITY", "MEMTIDE_CONTROL",      "MEMTIDE_SCHEDULE",
                                             "MEMTIDE_RENT",     "MEMTIDE_TARGET_STALL", "MEMTIDE_POLICY",
                                             "MEMTIDE_LOG" };
    setpgid(0, 0);
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    dup2(output, STDOUT_FILENO);
    dup2(errors, STDERR_FILENO);
    for (size_t i = 0; i < COUNT_OF(variables); i++)
        unsetenv(variables[i]);
    if (chdir(plan->directory) < 0)
        _exit(fail("cannot enter %s: %s", plan->directory, strerror(errno)));
    int input = plan->input_descriptor >= 0 ? plan->input_descriptor : open(plan->input, O_RDONLY);
    if (input < 0 || dup2(input, STDIN_FILENO) < 0)
        _exit(fail("cannot open %s: %s", plan->input, strerror(errno)));
    if (input != STDIN_FILENO)
        close(input);
    execvp(plan->command[0], plan->command);
    int status = errno == ENOENT ? EXIT_NOT_FOUND : EXIT_CANNOT_RUN;
    warn_user("cannot run '%s': %s; check the command", plan->command[0], strerror(errno));
    _exit(status);
}

static void take_output(struct child_result *result, const char *bytes, size_t count)
{
    if (result->output_bytes < sizeof result->output - 1)
        memcpy(result->output + result->output_bytes, bytes,
               min_u64(count, sizeof result->output - 1 - result->output_bytes));
    result->output_hash = words_hash(result->output_hash, bytes, count);
    result->output_bytes += count;
}

static void take_errors(struct child_result *result, const char *bytes, size_t count)
{
    char *line = result->last_words;
    size_t length = strlen(line);
    for (size_t i = 0; i < count; i++) {
        if (bytes[i] != '\n' && length && line[length - 1] == '\n')
            length = 0;
        length -= length == sizeof result->last_words - 1 && bytes[i] == '\n';
        if (length < sizeof result->last_words - 1 && bytes[i])
            line[length++] = bytes[i];
    }
    line[length] = '\0';
}

static void watch(struct pollfd *watched, uint64_t timeout_ns, struct child_result *result)
{
    static char buffer[1 << 16];
    uint64_t start_ns = clock_now_ns();
    while (watched[OUTPUT].fd >= 0 || watched[ERRORS].fd >= 0 || watched[ENDING].fd >= 0) {
        uint64_t left_ns = excess_u64(timeout_ns, clock_now_ns() - start_ns);
        result->timed_out = !left_ns && watched[ENDING].fd >= 0;
        if (!left_ns || interruption)
            return;
        if (poll(watched, WATCHED, (int)min_u64(left_ns / NS_PER_MS + 1, POLL_MS)) <= 0)
            continue;
        for (int i = 0; i < WATCHED; i++) {
            if (!watched[i].revents)
                continue;
            ssize_t count = i == ENDING ? 0 : read(watched[i].fd, buffer, sizeof buffer);
            if (count > 0)
                (i == OUTPUT ? take_output : take_errors)(result, buffer, (size_t)count);
            else
                watched[i].fd = -1;
            if (i == ENDING)
                timeout_ns = clock_now_ns() - start_ns + LINGER_NS;
        }
    }
}

/* The group is killed while its leader is a zombie, so that its number cannot be another's yet. */
static int finish(pid_t child)
{
    int status = 0;
    kill(-child, SIGKILL);
    kill(child, SIGKILL);
    TEMP_FAILURE_RETRY(waitpid(child, &status, 0));
    return WIFSIGNALED(status) ? 128 + WTERMSIG(status) : WEXITSTATUS(status);
}

int child_run(const struct child_plan *plan, struct child_result *result, struct error *error)
{
    int output[2] = { -1, -1 }, errors[2] = { -1, -1 };
    *result = (struct child_result){ .output_hash = WORDS_HASH_START };
    pid_t child = pipe2(output, O_CLOEXEC) < 0 || pipe2(errors, O_CLOEXEC) < 0 ? -1 : fork();
    if (child == 0)
        become_command(plan, output[1], errors[1]);
    int ending = child < 0 ? -1 : (int)syscall(SYS_pidfd_open, child, 0);
    int outcome = ending < 0 ? error_set(error, "cannot start a process: %s", strerror(errno)) : 0;
    close(output[1]);
    close(errors[1]);
    struct pollfd watched[WATCHED] = { { output[0], POLLIN, 0 },
                                       { errors[0], POLLIN, 0 },
                                       { ending, POLLIN, 0 } };
    if (ending >= 0)
        watch(watched, plan->timeout_ns, result);
    if (child > 0)
        result->status = finish(child);
    close(output[0]);
    close(errors[0]);
    close(ending);
    text_trim(result->last_words);
    return interruption ? error_set(error, "interrupted") : outcome;
}
