/* reads COUNT: the nanoseconds that a read of one byte from /dev/zero takes. */
#include <fcntl.h>
#include <unistd.h>

#include "bench/workload.h"

int main(int argc, char **argv)
{
    unsigned long count = argc == 2 ? strtoul(argv[1], NULL, 10) : 0;
    if (!count) {
        fputs("usage: reads COUNT\n", stderr);
        return 2;
    }
    int zeros = open("/dev/zero", O_RDONLY | O_CLOEXEC);
    char *byte = malloc(1);
    MUST(zeros >= 0 && byte);
    double start = workload_seconds();
    for (unsigned long done = 0; done < count; done++)
        MUST(read(zeros, byte, 1) == 1);
    printf("%.1f ns\n", (workload_seconds() - start) * 1e9 / (double)count);
    free(byte);
    return 0;
}
