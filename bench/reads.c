/* reads COUNT [dispatch|socket]: the nanoseconds that a read of one byte from /dev/zero takes. With
 * `dispatch`, each passes a bare gate: syscall user dispatch raises SIGSYS, and the handler makes the call.
 * With `socket`, the process also has a TCP socket. */
#include <fcntl.h>
#include <signal.h>
#include <stdbool.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <unistd.h>

#include "bench/workload.h"

static volatile char selector = SYSCALL_DISPATCH_FILTER_ALLOW;
static volatile ssize_t result;
static int zeros;
static char *byte;

/* The gate stays open for the return from the handler. */
static void make_call(int signal)
{
    (void)signal;
    selector = SYSCALL_DISPATCH_FILTER_ALLOW;
    result = read(zeros, byte, 1);
}

static ssize_t read_through_gate(void)
{
    result = 0;
    selector = SYSCALL_DISPATCH_FILTER_BLOCK;
    return read(zeros, byte, 1) < 0 ? -1 : result;
}

int main(int argc, char **argv)
{
    unsigned long count = argc == 2 || argc == 3 ? strtoul(argv[1], NULL, 10) : 0;
    if (!count) {
        fputs("usage: reads COUNT [dispatch|socket]\n", stderr);
        return 2;
    }
    zeros = open("/dev/zero", O_RDONLY | O_CLOEXEC);
    byte = malloc(1);
    MUST(zeros >= 0 && byte);
    bool dispatches = argc == 3 && !strcmp(argv[2], "dispatch");
    if (argc == 3 && !dispatches)
        MUST(!strcmp(argv[2], "socket") && socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0) >= 0);
    if (dispatches)
        MUST(signal(SIGSYS, make_call) != SIG_ERR &&
             prctl(PR_SET_SYSCALL_USER_DISPATCH, PR_SYS_DISPATCH_ON, 0, 0, &selector) == 0);
    double start = workload_seconds();
    for (unsigned long done = 0; done < count; done++)
        MUST((dispatches ? read_through_gate() : read(zeros, byte, 1)) == 1);
    printf("%.1f ns\n", (workload_seconds() - start) * 1e9 / (double)count);
    free(byte);
    return 0;
}
