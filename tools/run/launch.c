#include "tools/run/launch.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "runtime/common/channel.h"
#include "runtime/supervisor/loop.h"
#include "runtime/supervisor/supervisor.h"

/* As the launcher found them; the program gets them back. */
struct signal_state {
    sigset_t mask;
    struct sigaction on_child;
};

static int export_run(const struct plan *plan)
{
    const char *others = getenv("LD_PRELOAD");
    char *preload;
    if (asprintf(&preload, "%s%s%s", others ? others : "", others ? ":" : "", plan->library) < 0)
        return -1;
    int result = setenv("LD_PRELOAD", preload, 1) || setenv(RUN_VARIABLE, (const char *)&plan->address, 1);
    free(preload);
    return result;
}

/* A failure is marked by a byte on `failure`, since its status could be the program's own too. */
static _Noreturn void become_program(const struct plan *plan, const struct user *user,
                                     const struct signal_state *signals, int failure)
{
    struct error error;
    int status = EXIT_OWN_FAILURE;
    sigaction(SIGCHLD, &signals->on_child, NULL);
    sigprocmask(SIG_SETMASK, &signals->mask, NULL);
    if (user && user_become(user, &error)) {
        warn_user("%s", error.text);
    } else if (export_run(plan)) {
        warn_user("out of memory");
    } else {
        execvp(plan->program, plan->command);
        status = errno == ENOENT ? EXIT_NOT_FOUND : EXIT_CANNOT_RUN;
        warn_user("cannot run '%s': %s", plan->command[0],
                  errno == ENOENT ? "its loader is not found; it was built for another system"
                                  : strerror(errno));
    }
    _exit(write(failure, "", 1) == 1 ? status : EXIT_OWN_FAILURE);
}

static void suffer(int number)
{
    sigset_t one;
    sigemptyset(&one);
    sigaddset(&one, number);
    signal(number, SIG_DFL);
    raise(number);
    sigprocmask(SIG_UNBLOCK, &one, NULL);
    sigprocmask(SIG_BLOCK, &one, NULL);
}

/* The terminal signals the whole group, and so the program too; but a hang-up goes to the session's leader.
 */
static bool is_for_program(const siginfo_t *info, pid_t program)
{
    if (info->si_code > 0)
        return info->si_signo == SIGALRM || (info->si_signo == SIGHUP && getsid(0) == getpid());
    return info->si_pid != program && info->si_pid != getpid();
}

static int await_program(pid_t program)
{
    sigset_t all;
    sigfillset(&all);
    for (;;) {
        siginfo_t info;
        int status;
        if (sigwaitinfo(&all, &info) < 0)
            continue;
        if (is_for_program(&info, program))
            kill(program, info.si_signo);
        if (info.si_signo != SIGCHLD || waitpid(program, &status, WNOHANG | WUNTRACED) != program)
            continue;
        if (!WIFSTOPPED(status))
            return status;
        /* The shell learns that its job has stopped from the launcher. A script that stops the program
         * would not know that there is a launcher to continue too. */
        if (WSTOPSIG(status) != SIGSTOP || tcgetpgrp(STDERR_FILENO) == getpid())
            suffer(WSTOPSIG(status));
    }
}

/* The other end of a pipe must see it close when the program closes it. */
static void let_go_of_descriptors(int socket, int failure)
{
    close_all_but((int[]){ socket, failure }, 2);
    int nothing = open("/dev/null", O_RDWR);
    dup2(nothing, STDIN_FILENO);
    dup2(nothing, STDOUT_FILENO);
    close(nothing);
}

/* False if memtide has failed. */
static bool finish(const struct supervisor *supervisor, enum program_end end)
{
    struct message message = { .kind = MESSAGE_FINISH, .value = { end } };
    if (channel_send(supervisor->socket, &message, NULL, 0) ||
        channel_receive(supervisor->socket, &message, NULL, 0)) {
        warn_user("the run's supervisor has died, so its programs were ended");
        return false;
    }
    if (!(message.value[0] & ENDING_OTHERS_LIVE))
        waitpid(supervisor->pid, NULL, 0);
    return !(message.value[0] & ENDING_FAILED);
}

int launch(struct plan *plan, const struct user *user)
{
    struct supervisor supervisor;
    struct signal_state signals;
    sigset_t all;
    int failure[2];
    sigaction(SIGCHLD, &(struct sigaction){ .sa_handler = SIG_DFL }, &signals.on_child);
    if (supervisor_start(plan, &supervisor))
        return EXIT_OWN_FAILURE;
    sigfillset(&all);
    sigprocmask(SIG_SETMASK, &all, &signals.mask);
    pid_t program = pipe2(failure, O_CLOEXEC | O_NONBLOCK) ? -1 : fork();
    if (program < 0)
        return fail("cannot start '%s': %s", plan->command[0], strerror(errno));
    if (!program)
        become_program(plan, user, &signals, failure[1]);
    channel_send(supervisor.socket,
                 &(struct message){ .kind = MESSAGE_STARTED, .value = { (uint64_t)program } }, NULL, 0);
    let_go_of_descriptors(supervisor.socket, failure[0]);
    int status = await_program(program);
    char mark;
    enum program_end end = WIFSIGNALED(status) || WEXITSTATUS(status) ? END_FAILURE : END_SUCCESS;
    if (!finish(&supervisor, read(failure[0], &mark, 1) == 1 ? END_NEVER_RAN : end))
        return EXIT_OWN_FAILURE;
    if (!WIFSIGNALED(status))
        return WEXITSTATUS(status);
    prctl(PR_SET_DUMPABLE, 0); /* The program's core is the one that matters. */
    suffer(WTERMSIG(status));
    return 128 + WTERMSIG(status);
}
