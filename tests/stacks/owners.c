/* Data of known origin. usage: owners SCENE [FILE]
 * Most scenes make hot and cold blocks in turn, in one heap, and then touch only the hot ones. */
#include <dlfcn.h>
#include <fcntl.h>
#include <pthread.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#define APART __attribute__((noinline))

enum { BLOCKS = 512, TOUCHES = 3000, RANGE_BYTES = 2 << 20, PAGE = 4096 };

static char *hot[BLOCKS];
static char *volatile cold;
static size_t hot_bytes = 2000, cold_bytes = 2000;
static char table[RANGE_BYTES];

static char *filled(void *block, size_t bytes)
{
    if (!block)
        abort();
    return memset(block, 1, bytes);
}

APART static void *xmalloc(size_t bytes)
{
    void *volatile block = malloc(bytes);
    return block;
}

APART static void make_hot(const char *how, size_t index)
{
    void *block = NULL;
    if (!strcmp(how, "calloc"))
        block = calloc(hot_bytes / 8, 8);
    else if (!strcmp(how, "realloc"))
        block = realloc(cold, hot_bytes);
    else if (!strcmp(how, "aligned"))
        block = posix_memalign(&block, 64, hot_bytes) ? NULL : block;
    else if (!strcmp(how, "wrapped"))
        block = xmalloc(hot_bytes);
    else if (!strcmp(how, "looked-up"))
        block = ((void *(*)(size_t))dlsym(RTLD_DEFAULT, "malloc"))(hot_bytes);
    else
        block = malloc(hot_bytes);
    hot[index] = filled(block, hot_bytes);
}

APART static void make_cold(const char *how)
{
    cold = filled(strcmp(how, "wrapped") ? malloc(cold_bytes) : xmalloc(cold_bytes), cold_bytes);
}

APART static void touch_hot(void)
{
    for (uint64_t i = 0, random = 1; i < TOUCHES; i++) {
        random = random * 6364136223846793005U + 1442695040888963407U;
        ((volatile char *)hot[(random >> 33) % BLOCKS])[(random >> 45) % hot_bytes]++;
    }
}

static void *build(void *how)
{
    for (size_t i = 0; i < BLOCKS; i++) {
        make_cold(how);
        if (!strcmp(how, "reused")) {
            free(cold);
            cold = NULL;
        }
        make_hot(how, i);
        /* More calls than the queue holds, with no fault between them. */
        for (size_t j = 0; !strcmp(how, "busy") && j < (i ? 100 : 50000); j++)
            free(xmalloc(16));
    }
    return NULL;
}

static void sweep(volatile char *range)
{
    for (size_t at = 0; at < 2 * (size_t)RANGE_BYTES; at += PAGE)
        range[at % RANGE_BYTES]++;
}

static void touch_ranges(const char *path)
{
    enum { READ_WRITE = PROT_READ | PROT_WRITE };
    char *named = mmap(NULL, RANGE_BYTES, READ_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    prctl(PR_SET_VMA, PR_SET_VMA_ANON_NAME, named, RANGE_BYTES, "my cache");
    sweep(named);
    sweep(mmap(NULL, RANGE_BYTES, READ_WRITE, MAP_PRIVATE, open(path, O_RDONLY), 0));
    sweep(table);
}

int main(int count, char **arguments)
{
    char *how = count > 1 ? arguments[1] : arguments[0];
    pthread_t thread;
    if (!strcmp(how, "apart"))
        cold_bytes = 3 * (size_t)PAGE;
    if (!strcmp(how, "ranges")) {
        touch_ranges(arguments[2]);
        sweep(dlsym(dlopen(arguments[3], RTLD_NOW), "library_table"));
        build(how);
    }
    if (strcmp(how, "thread") != 0 && strcmp(how, "ranges") != 0)
        build(how);
    else if (pthread_create(&thread, NULL, build, how) || pthread_join(thread, NULL))
        return 1;
    if (!strcmp(how, "fork") && fork())
        return wait(NULL) < 0;
    for (int round = 0; round < (strcmp(how, "apart") ? 1 : 3); round++)
        touch_hot();
    uint64_t layout = 0;
    for (size_t i = 0; i < BLOCKS; i++)
        layout = layout * 31 + (uint64_t)hot[i];
    printf("%lx\n", layout);
    return 0;
}
