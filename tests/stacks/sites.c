/* sites SCENE [LIBRARY...]: thrashes from one known stack, and stays calm in another. */
#include <alloca.h>
#include <dlfcn.h>
#include <fcntl.h>
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <time.h>
#include <ucontext.h>
#include <unistd.h>

#include "tests/stacks/sites.h"

static volatile char *heap;
static char **libraries;
static volatile size_t unknown_bytes = 3000;

static void require(int condition, const char *what)
{
    if (!condition) {
        perror(what);
        exit(1);
    }
}

FRAME void thrash(void)
{
    sweep(heap);
}

FRAME void stay_calm(void)
{
    for (int i = 0; i < 1000000; i++)
        heap[i % PAGE]++;
}

FRAME void work(void)
{
    thrash();
    stay_calm();
    keep(NULL);
}

FRAME void *in_thread(void *unused)
{
    work();
    keep(unused);
    return NULL;
}

FRAME void scene_thread(void)
{
    pthread_t thread;
    require(pthread_create(&thread, NULL, in_thread, NULL) == 0 && pthread_join(thread, NULL) == 0, "thread");
}

FRAME void scene_orphan(void)
{
    pthread_t thread;
    require(pthread_create(&thread, NULL, in_thread, NULL) == 0, "thread");
    pthread_exit(NULL);
}

FRAME void scene_fork(void)
{
    pid_t child = fork();
    if (child == 0) {
        work();
        _exit(0);
    }
    int status;
    require(waitpid(child, &status, 0) == child && status == 0, "child");
}

FRAME void scene_library(void)
{
    for (char **path = libraries; *path; path++) {
        void *library = dlopen(*path, RTLD_NOW);
        require(library != NULL, *path);
        void (*enter)(volatile char *) = dlsym(library, "library_enter");
        enter(heap);
        dlclose(library);
    }
}

FRAME void scene_read(void)
{
    int zeros = open("/dev/zero", O_RDONLY);
    for (size_t i = 0; i < TOUCHES; i++)
        require(read(zeros, (char *)heap + i % PAGES * PAGE, 8) == 8, "read");
    close(zeros);
}

FRAME void scene_clock(void)
{
    for (size_t i = 0; i < TOUCHES; i++)
        clock_gettime(CLOCK_MONOTONIC_COARSE, (struct timespec *)(heap + i % PAGES * PAGE));
    keep(NULL);
}

/* Leaves return addresses and frame pointers below the stack pointer, for a search to trip over. */
FRAME void litter(int depth, void (*again)(int, void *))
{
    char *room = alloca(unknown_bytes / 100);
    snprintf(room, unknown_bytes / 100, "%d", depth);
    if (depth > 0)
        again(depth - 1, (void *)again);
    keep(room);
}

FRAME void litter_stack(void)
{
    litter(20, (void (*)(int, void *))litter);
    keep(NULL);
}

FRAME void thrash_alloca(void)
{
    keep(alloca(unknown_bytes));
    sweep(heap);
}

FRAME void scene_alloca(void)
{
    litter_stack();
    thrash_alloca();
    keep(NULL);
}

/* The shallow call leaves a perfect frame of this very function within the room of the deep one. */
FRAME void thrash_ambiguous(int shallow)
{
    keep(alloca(shallow ? unknown_bytes / 10 : unknown_bytes));
    if (shallow == 2)
        thrash_ambiguous(1);
    if (!shallow)
        sweep(heap);
    keep(NULL);
}

FRAME void scene_ambiguous(void)
{
    thrash_ambiguous(2);
    thrash_ambiguous(0);
    keep(NULL);
}

FRAME void thrash_aligned(void)
{
    _Alignas(64) char room[3000];
    keep(room);
    sweep(heap);
}

FRAME void scene_aligned(void)
{
    litter_stack();
    thrash_aligned();
    keep(NULL);
}

FRAME void scene_large(void)
{
    char room[150000];
    keep(room);
    work();
    keep(room);
}

FRAME void recurse(int depth)
{
    if (depth > 1)
        recurse(depth - 1);
    else
        work();
    keep(NULL);
}

FRAME void scene_deep(void)
{
    recurse(200);
    keep(NULL);
}

FRAME void on_signal(int number)
{
    (void)number;
    work();
    keep(NULL);
}

FRAME void scene_signal(void)
{
    signal(SIGUSR1, on_signal);
    require(kill(getpid(), SIGUSR1) == 0, "kill");
}

FRAME void in_coroutine(void)
{
    work();
    keep(NULL);
}

FRAME void scene_coroutine(void)
{
    ucontext_t outer;
    ucontext_t inner;
    getcontext(&inner);
    inner.uc_stack = (stack_t){ .ss_sp = malloc(64 * PAGE), .ss_size = 64 * PAGE };
    inner.uc_link = &outer;
    makecontext(&inner, in_coroutine, 0);
    require(swapcontext(&outer, &inner) == 0, "swapcontext");
    free(inner.uc_stack.ss_sp);
}

/* Any signal with a handler would end poll with EINTR, whatever SA_RESTART says. */
FRAME void scene_poll(void)
{
    for (size_t i = 0; i < PAGES; i++)
        *(volatile struct pollfd *)(heap + i * PAGE) = (struct pollfd){ .fd = -1 };
    for (size_t i = 0; i < PAGES; i++)
        require(poll((struct pollfd *)(heap + i * PAGE), 1, 1) == 0, "poll");
}

/* Thrashes in two processes until standard input ends. */
FRAME void scene_live(void)
{
    pid_t child = fork();
    while (poll(&(struct pollfd){ .events = POLLIN }, 1, 20) == 0)
        thrash();
    if (child > 0)
        wait(NULL);
}

int main(int argc, char **argv)
{
    static const struct {
        const char *name;
        void (*play)(void);
    } scenes[] = {
        { "plain", work },
        { "thread", scene_thread },
        { "orphan", scene_orphan },
        { "fork", scene_fork },
        { "library", scene_library },
        { "read", scene_read },
        { "clock", scene_clock },
        { "alloca", scene_alloca },
        { "ambiguous", scene_ambiguous },
        { "aligned", scene_aligned },
        { "large", scene_large },
        { "deep", scene_deep },
        { "signal", scene_signal },
        { "coroutine", scene_coroutine },
        { "poll", scene_poll },
        { "live", scene_live },
    };
    heap = aligned_alloc(PAGE, PAGES * PAGE);
    libraries = argv + 2;
    for (size_t i = 0; argc > 1 && i < sizeof scenes / sizeof *scenes; i++) {
        if (strcmp(argv[1], scenes[i].name) == 0) {
            scenes[i].play();
            return 0;
        }
    }
    return 2;
}
