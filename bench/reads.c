/* reads COUNT [dispatch]: the nanoseconds that a read of one byte from /dev/zero takes. With `dispatch`, each
 * passes a bare gate: syscall user dispatch raises SIGSYS, and the handler makes the call. */
#include <fcntl.h>
#include <signal.h>
#include <sys/prctl.h>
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
        fputs("usage: reads COUNT [dispatch]\n", stderr);
        return 2;
    }
    zeros = open("/dev/zero", O_RDONLY | O_CLOEXEC);
    byte = malloc(1);
    MUST(zeros >= 0 && byte);
    if (argc == 3)
        MUST(signal(SIGSYS, make_call) != SIG_ERR &&
             prctl(PR_SET_SYSCALL_USER_DISPATCH, PR_SYS_DISPATCH_ON, 0, 0, &selector) == 0);
    double start = workload_seconds();
    for (unsigned long done = 0; done < count; done++)
        MUST((argc == 3 ? read_through_gate() : read(zeros, byte, 1)) == 1);
    printf("%.1f ns\n", (workload_seconds() - start) * 1e9 / (double)count);
    free(byte);
    return 0;
}
