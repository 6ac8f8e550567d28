#include "runtime/supervisor/system/subprocess.h"

#include <signal.h>
#include <stdio.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "runtime/supervisor/system/rights.h"

int subprocess_fork(int *parent_end)
{
    int ends[2];
    *parent_end = -1;
    if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends))
        return SUBPROCESS_PARENT;
    fflush(stdout);
    pid_t child = fork();
    if (!child) {
        close(ends[0]);
        rights_drop_capability();
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        dup2(STDERR_FILENO, STDOUT_FILENO);
        setvbuf(stdout, NULL, _IOLBF, 0);
        return ends[1];
    }
    close(ends[1]);
    if (child < 0)
        close(ends[0]);
    else
        *parent_end = ends[0];
    return SUBPROCESS_PARENT;
}

void subprocess_await_all(void)
{
    enum { NAP_US = 200, NAPS = 10000 };
    for (int naps = 0; naps < NAPS && waitpid(-1, NULL, WNOHANG) >= 0; naps++)
        usleep(NAP_US);
}
