/* Processes that share their memory, and die at the worst moment. */
#include <sched.h>

#include "tests/programs/case.h"

static void *map_for_ever(void *unused)
{
    for (;;)
        munmap(fill(map(PAGE), PAGE, 1), PAGE);
    return unused;
}

static int change_handlers_for_ever(void *started)
{
    *(volatile pid_t *)started = (pid_t)syscall(SYS_getpid);
    while (signal(SIGUSR1, SIG_IGN) != SIG_ERR)
        continue;
    return 1;
}

static void *kill_when_started(void *started)
{
    while (!*(volatile pid_t *)started)
        usleep(100);
    usleep(500);
    CHECK(kill(*(volatile pid_t *)started, SIGKILL) == 0);
    return NULL;
}

static char *shared_stack(void)
{
    return (char *)mmap(NULL, QUARTER, RW, MAP_SHARED | MAP_ANONYMOUS, -1, 0) + QUARTER;
}

CASE(child_of_vfork_is_killed_inside_a_call)
{
    char *p = evicted(1), *stack = shared_stack();
    for (int round = 0; round < 20; round++) {
        pid_t started = 0;
        pthread_t killer = start_thread(kill_when_started, &started);
        CHECK(!is_child(clone(change_handlers_for_ever, stack, CLONE_VM | CLONE_VFORK | SIGCHLD, &started),
                        SIGKILL));
        join(killer);
    }
    CHECK(holds(p, SIZE, 1));
}

static struct gate maker_gone, survived;

static int outlive_maker(void *p)
{
    char byte;
    close(maker_gone.ends[1]);
    CHECK(read(maker_gone.ends[0], &byte, 1) == 0 && signal(SIGUSR1, SIG_IGN) != SIG_ERR &&
          holds(p, 16 * PAGE, 1));
    gate_open(survived);
    return 0;
}

CASE(maker_is_killed_inside_a_call)
{
    char *p = evicted(1);
    for (int round = 0; round < 8; round++) {
        survived = gate_new();
        DIES_OF (SIGKILL) {
            maker_gone = gate_new();
            CHECK(clone(outlive_maker, shared_stack(), CLONE_VM | SIGCHLD, p) > 0);
            start_thread(map_for_ever, NULL);
            usleep(2000);
            kill(getpid(), SIGKILL);
        }
        CHECK(close(survived.ends[1]) == 0);
        gate_wait(survived);
    }
}

static struct gate child_runs, parent_paged;

static void *page_for_the_child(void *p)
{
    gate_wait(child_runs);
    CHECK(holds(p, SIZE, 1) && holds(evicted(2), SIZE, 2));
    gate_open(parent_paged);
    return NULL;
}

CASE(other_threads_go_on_while_one_waits_for_its_child)
{
    volatile char *finished = mmap(NULL, PAGE, RW, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    child_runs = gate_new();
    parent_paged = gate_new();
    pthread_t thread = start_thread(page_for_the_child, evicted(1));
    pid_t child = (pid_t)syscall(SYS_clone, CLONE_VFORK | SIGCHLD, NULL, NULL, NULL, NULL);
    if (!child) {
        gate_open(child_runs);
        gate_wait(parent_paged);
        *finished = true;
        _exit(0);
    }
    CHECK(*finished);
    reap(child);
    join(thread);
}
