/* Every way to copy a process. Parent and child each keep their own view of evicted pages. */
#include <linux/sched.h>
#include <pty.h>
#include <sched.h>
#include <sys/prctl.h>
#include <sys/resource.h>

#include "tests/programs/case.h"

static void check_both_write(pid_t (*start)(void))
{
    char *p = evicted(1);
    struct gate written = gate_new();
    pid_t child = start();
    if (!child) {
        gate_wait(written);
        CHECK(holds(p, SIZE, 1) && holds(fill_out(p, SIZE, 3), SIZE, 3));
        _exit(0);
    }
    fill(p, SIZE, 2);
    gate_open(written);
    reap(child);
    CHECK(holds(p, SIZE, 2));
}

static pid_t fork_by_number(void)
{
    return (pid_t)syscall(SYS_fork);
}

static pid_t clone_by_number(void)
{
    return (pid_t)syscall(SYS_clone, SIGCHLD, NULL, NULL, NULL, NULL);
}

static pid_t clone_sharing_descriptors(void)
{
    return (pid_t)syscall(SYS_clone, CLONE_FILES | CLONE_FS, NULL, NULL, NULL, NULL);
}

static pid_t clone3_by_number(void)
{
    struct clone_args arguments = { .exit_signal = SIGCHLD };
    return (pid_t)syscall(SYS_clone3, &arguments, sizeof arguments);
}

CASE(fork_both_write)
{
    check_both_write(fork);
}

CASE(fork_without_handlers)
{
    check_both_write(_Fork);
}

CASE(raw_fork)
{
    check_both_write(fork_by_number);
}

CASE(raw_clone)
{
    check_both_write(clone_by_number);
}

CASE(raw_clone_sharing_descriptors)
{
    check_both_write(clone_sharing_descriptors);
}

CASE(raw_clone3)
{
    check_both_write(clone3_by_number);
}

CASE(clone3_writes_ids_to_evicted_pages)
{
    int *pidfd = (int *)map(PAGE), *parent_tid = (int *)map(PAGE), *child_tid = (int *)map(PAGE);
    struct clone_args *arguments = (struct clone_args *)map(PAGE);
    *arguments = (struct clone_args){ .flags = CLONE_PIDFD | CLONE_PARENT_SETTID | CLONE_CHILD_SETTID,
                                      .pidfd = (uintptr_t)pidfd,
                                      .parent_tid = (uintptr_t)parent_tid,
                                      .child_tid = (uintptr_t)child_tid,
                                      .exit_signal = SIGCHLD };
    pidfd[1] = parent_tid[1] = child_tid[1] = 7;
    push_out();
    IN_PROCESS (syscall(SYS_clone3, arguments, sizeof *arguments))
        CHECK(child_tid[0] == getpid() && child_tid[1] == 7);
    CHECK(pidfd[0] > 2 && parent_tid[0] > 0 && child_tid[0] == 0 && pidfd[1] == 7 && parent_tid[1] == 7);
}

CASE(clone_errors)
{
    char *p = evicted(1);
    struct clone_args arguments = { .flags = CLONE_THREAD };
    FAILS(syscall(SYS_clone, CLONE_SIGHAND, NULL, NULL, NULL, NULL), EINVAL);
    FAILS(syscall(SYS_clone3, &arguments, sizeof arguments), EINVAL);
    FAILS(syscall(SYS_clone3, &arguments, 8), EINVAL);
    FAILS(syscall(SYS_clone3, vacancy(PAGE), sizeof arguments), EFAULT);
    FAILS(clone(NULL, p, SIGCHLD, NULL), EINVAL);
    CHECK(holds(p, SIZE, 1));
}

static int check_and_overwrite(void *p)
{
    CHECK(holds(p, SIZE, 1));
    fill_out(p, SIZE, 2);
    return 0;
}

CASE(clone_onto_a_paged_stack)
{
    char *stack = evicted(3), *p = evicted(1);
    reap(clone(check_and_overwrite, stack + SIZE, SIGCHLD, p));
    CHECK(holds(p, SIZE, 1) && holds(stack, SIZE - PAGE, 3));
}

CASE(clone_sharing_memory)
{
    char *stack = evicted(3), *p = evicted(1);
    reap(clone(check_and_overwrite, stack + SIZE, CLONE_VM | SIGCHLD, p));
    CHECK(holds(p, SIZE, 2));
}

CASE(vfork_shares_memory)
{
    char *volatile p = evicted(1);
    pid_t child = vfork();
    if (!child)
        _exit(check_and_overwrite(p));
    reap(child);
    CHECK(holds(p, SIZE, 2));
}

static void outlive_parent(const char *p, pid_t parent)
{
    while (getppid() == parent)
        usleep(1000);
    CHECK(holds(p, SIZE, 1) && holds(evicted(3), SIZE, 3));
    pass();
}

CASE(parent_exits_first)
{
    char *p = evicted(1);
    pid_t parent = getpid();
    if (!fork())
        outlive_parent(p, parent);
    fill(p, SIZE, 2);
    _exit(0);
}

CASE(parent_is_killed)
{
    char *p = evicted(1);
    DIES_OF (SIGKILL) {
        pid_t parent = getpid();
        if (!fork())
            outlive_parent(p, parent);
        raise(SIGKILL);
    }
    _exit(0);
}

CASE(becomes_a_daemon)
{
    char *p = evicted(1);
    pid_t parent = getpid();
    CHECK(daemon(0, 1) == 0);
    outlive_parent(p, parent);
}

CASE(child_on_a_terminal)
{
    char *p = evicted(1);
    int terminal;
    NEEDS(access("/dev/ptmx", R_OK | W_OK) == 0, "terminals");
    IN_PROCESS (forkpty(&terminal, NULL, NULL, NULL))
        check_and_overwrite(p);
    CHECK(holds(p, SIZE, 1));
}

static void descend(char *p, uint64_t generation)
{
    CHECK(holds(p, HALF, generation) && holds(p + HALF, HALF, seed_at(1, HALF)));
    fill(p, HALF, generation + 1);
    if (generation < 4)
        IN_CHILD ()
            descend(p, generation + 1);
    CHECK(holds(p, HALF, generation + 1));
}

CASE(four_generations)
{
    descend(evicted(1), 1);
}

CASE(each_child_has_its_own_snapshot)
{
    enum { CHILDREN = 6 };
    char *p = evicted(1);
    struct gate all_made = gate_new();
    pid_t children[CHILDREN];
    for (uint64_t i = 0; i < CHILDREN; i++) {
        fill(p, QUARTER, i + 2);
        children[i] = fork();
        if (!children[i]) {
            gate_wait(all_made);
            _exit(!holds(p, QUARTER, i + 2));
        }
    }
    for (int i = 0; i < CHILDREN; i++)
        gate_open(all_made);
    for (int i = 0; i < CHILDREN; i++)
        reap(children[i]);
}

CASE(fork_reads_nothing_back)
{
    char *p = evicted(1);
    push_out();
    IN_CHILD ()
        CHECK(!is_paged() || resident_pages(p, SIZE) == 0);
    CHECK((!is_paged() || resident_pages(p, SIZE) == 0) && holds(p, SIZE, 1));
}

static void *sleep_on(void *unused)
{
    pause();
    return unused;
}

/* With a second thread, fork itself resets the locks of evicted streams and arenas in the child. */
CASE(fork_with_an_open_stream)
{
    char line[16];
    FILE *stream = tmpfile();
    start_thread(sleep_on, NULL);
    CHECK(stream && fputs("buffered\n", stream) >= 0);
    push_out();
    IN_CHILD () {
        rewind(stream);
        CHECK(fgets(line, sizeof line, stream) && !strcmp(line, "buffered\n"));
    }
}

static char *handled;

static void check_handled(void)
{
    CHECK(holds(handled, SIZE, 1));
}

CASE(fork_handlers_fault)
{
    handled = evicted(1);
    CHECK(pthread_atfork(check_handled, check_handled, check_handled) == 0);
    IN_CHILD ()
        expect_evicted(handled, SIZE);
}

static void *fork_repeatedly(void *seed)
{
    char *own = malloc(QUARTER);
    for (uint64_t round = 0; round < 3; round++) {
        fill(own, QUARTER, (uintptr_t)seed + round);
        IN_CHILD ()
            CHECK(holds(own, QUARTER, (uintptr_t)seed + round));
    }
    return own;
}

CASE(threads_fork_at_once)
{
    pthread_t threads[4];
    for (uintptr_t i = 0; i < 4; i++)
        threads[i] = start_thread(fork_repeatedly, (void *)(10 * i + 1));
    for (uintptr_t i = 0; i < 4; i++)
        CHECK(holds(join(threads[i]), QUARTER, 10 * i + 3));
}

CASE(children_killed_at_birth)
{
    char *p = evicted(1);
    for (int round = 0; round < 10; round++) {
        pid_t child = fork();
        if (!child)
            for (;;)
                fill(p, SIZE, 2);
        CHECK(child > 0 && kill(child, SIGKILL) == 0 && !is_child(child, SIGKILL));
    }
    CHECK(holds(p, SIZE, 1));
}

CASE(no_child_but_its_own)
{
    char *p = evicted(1);
    CHECK(prctl(PR_SET_CHILD_SUBREAPER, 1) == 0);
    IN_CHILD ()
        CHECK(holds(p, SIZE, 1));
    FAILS(waitpid(-1, NULL, WNOHANG | __WALL), ECHILD);
}

CASE(fork_is_refused_at_the_limit_on_processes)
{
    char *p = evicted(1);
    CHECK((geteuid() || setuid(NOBODY) == 0) && setrlimit(RLIMIT_NPROC, &(struct rlimit){ 1, 1 }) == 0);
    FAILS(fork(), EAGAIN);
    CHECK(holds(p, SIZE, 1));
}
