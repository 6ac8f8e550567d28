/* Another preload, such as a profiler: it stands in front of mmap, and uses the heap before main. */
#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

enum { EARLY_BYTES = 100000 };

static unsigned calls;
static char *early;

void *mmap(void *addr, size_t len, int prot, int flags, int fd, off_t offset)
{
    calls++;
    return ((__typeof__(&mmap))dlsym(RTLD_NEXT, "mmap"))(addr, len, prot, flags, fd, offset);
}

__attribute__((constructor)) static void start(void)
{
    early = malloc(EARLY_BYTES);
    if (early)
        memset(early, 'x', EARLY_BYTES);
}

__attribute__((destructor)) static void finish(void)
{
    if (calls && early && early[0] == 'x' && !memcmp(early, early + 1, EARLY_BYTES - 1))
        dprintf(STDERR_FILENO, "interposed\n");
}
