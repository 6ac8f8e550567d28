/* spawn fork|exec COUNT: the milliseconds that a small program takes for a fork whose child exits at once
 * and is waited for, or for an exec of itself. */
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "bench/workload.h"

static void fork_and_wait(void)
{
    int status;
    pid_t child = fork();
    if (child == 0)
        _exit(0);
    MUST(child > 0 && waitpid(child, &status, 0) == child && status == 0);
}

/* The count so far and the starting time travel as further arguments. */
static void exec_again(char **argv, unsigned long done, double start)
{
    char done_text[32], start_text[32];
    snprintf(done_text, sizeof done_text, "%lu", done + 1);
    snprintf(start_text, sizeof start_text, "%.9f", start);
    MUST(execl(argv[0], argv[0], argv[1], argv[2], done_text, start_text, NULL) == 0);
}

int main(int argc, char **argv)
{
    unsigned long count = argc >= 3 ? strtoul(argv[2], NULL, 10) : 0;
    if (!count) {
        fputs("usage: spawn fork|exec COUNT\n", stderr);
        return 2;
    }
    unsigned long done = argc == 5 ? strtoul(argv[3], NULL, 10) : 0;
    double start = argc == 5 ? strtod(argv[4], NULL) : workload_seconds();
    for (; done < count; done++) {
        if (strcmp(argv[1], "exec") == 0)
            exec_again(argv, done, start);
        else
            fork_and_wait();
    }
    printf("%.4f ms\n", (workload_seconds() - start) * 1e3 / (double)count);
    return 0;
}
