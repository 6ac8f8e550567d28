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
#include "runtime/common/exec_plan.h"
#include "runtime/supervisor/plan/library_path.h"
#include "runtime/supervisor/supervisor.h"
#include "runtime/supervisor/system/loop.h"
#include "runtime/supervisor/system/rights.h"

/* Gives the errno of the failure. */
static int execute(const struct plan *plan)
{
    struct exec_plan exec = { .folder = AT_FDCWD, .path = plan->program, .arguments = plan->command };
    unsetenv(RUN_VARIABLE);
    exec.environment = environ;
    void *room = must_allocate(1, exec_plan_room_bytes(&exec, plan->library));
    exec_plan_extend(&exec, plan->library, &plan->address, 0, room);
    execvpe(exec.path, exec.arguments, exec.environment);
    int cause = errno;
    free(room);
    return cause;
}

/* A byte on `gate` lets the program start. One back marks a failure, whose status could be the program's too.
 */
static _Noreturn void become_program(const struct plan *plan, int gate)
{
    int status = EXIT_OWN_FAILURE;
    char mark;
    rights_drop_capability();
    if (read(gate, &mark, 1) != 1)
        _exit(status);
    int cause = execute(plan);
    status = cause == ENOENT ? EXIT_NOT_FOUND : EXIT_CANNOT_RUN;
    warn_user("cannot run '%s': %s", plan->command[0],
              cause == ENOENT ? "its loader is not found; it was built for another system" : strerror(cause));
    _exit(write(gate, "", 1) == 1 ? status : EXIT_OWN_FAILURE);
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
static void let_go_of_descriptors(int socket, int gate)
{
    close_all_but((int[]){ socket, gate }, 2);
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

/* The program is the launcher's first child, for those who look for it that way. Gives the gate, or -1. */
static int fork_program(struct plan *plan)
{
    int ends[2];
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) || (plan->first = fork()) < 0)
        return -1;
    close(ends[plan->first ? 1 : 0]);
    if (!plan->first)
        become_program(plan, ends[1]);
    return ends[0];
}

int launch(struct plan *plan)
{
    struct supervisor supervisor;
    int gate = fork_program(plan);
    if (gate < 0) {
        library_path_remove_copy();
        return fail("cannot start '%s': %s", plan->command[0], strerror(errno));
    }
    signal(SIGCHLD, SIG_DFL);
    if (supervisor_start(plan, &supervisor)) {
        close(gate);
        waitpid(plan->first, NULL, 0);
        return EXIT_OWN_FAILURE;
    }
    rights_drop_capability();
    sigset_t all;
    sigfillset(&all);
    sigprocmask(SIG_SETMASK, &all, NULL);
    if (send(gate, "", 1, MSG_NOSIGNAL) != 1)
        raise(SIGCHLD); /* It has been killed already. */
    let_go_of_descriptors(supervisor.socket, gate);
    int status = await_program(plan->first);
    char mark;
    enum program_end end = WIFSIGNALED(status) || WEXITSTATUS(status) ? END_FAILURE : END_SUCCESS;
    if (WIFEXITED(status) && WEXITSTATUS(status) == EXIT_OWN_FAILURE)
        end = END_OWN_FAILURE;
    if (!finish(&supervisor, recv(gate, &mark, 1, MSG_DONTWAIT) == 1 ? END_NEVER_RAN : end))
        return EXIT_OWN_FAILURE;
    if (!WIFSIGNALED(status))
        return WEXITSTATUS(status);
    prctl(PR_SET_DUMPABLE, 0); /* The program's core is the one that matters. */
    suffer(WTERMSIG(status));
    return 128 + WTERMSIG(status);
}
