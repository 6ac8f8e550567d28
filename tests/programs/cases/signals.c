/* Handlers that fault, and signals that must reach the program and nothing else. */
#include <setjmp.h>
#include <sys/signalfd.h>
#include <sys/time.h>

#include "tests/programs/case.h"

static char *volatile watched;
static volatile sig_atomic_t calls;

static void handle(int number, void (*handler)(int), int flags)
{
    CHECK(sigaction(number, &(struct sigaction){ .sa_handler = handler, .sa_flags = flags }, NULL) == 0);
}

static void unguard(int number, siginfo_t *information, void *context)
{
    (void)number, (void)context;
    CHECK(information->si_code == SEGV_ACCERR && information->si_addr == watched + (size_t)calls++ * PAGE);
    CHECK(mprotect(information->si_addr, PAGE, RW) == 0);
}

CASE(write_barrier_by_segv_handler)
{
    watched = evicted(1);
    CHECK(!sigaction(SIGSEGV, &(struct sigaction){ .sa_sigaction = unguard, .sa_flags = SA_SIGINFO }, NULL));
    CHECK(mprotect(watched, SIZE, PROT_READ) == 0 && holds(watched, SIZE, 1) && calls == 0);
    CHECK(holds(fill_out(watched, SIZE, 2), SIZE, 2) && calls == SIZE / PAGE);
}

static void read_a_page(int number)
{
    (void)number;
    size_t at = (size_t)calls++ * PAGE % SIZE;
    CHECK(holds(watched + at, PAGE, seed_at(1, at)));
}

static void map_a_page(int number)
{
    read_a_page(number);
    CHECK(munmap(fill(map(PAGE), PAGE, 1), PAGE) == 0);
}

/* The timer starts again after each piece of work, so that slow handlers cannot starve it. */
static void interrupt(void (*handler)(int), void (*work)(void), int rounds)
{
    watched = evicted(1);
    handle(SIGALRM, handler, 0);
    for (int round = 0; round < rounds || !calls; round++) {
        CHECK(setitimer(ITIMER_REAL, &(struct itimerval){ .it_value.tv_usec = 1 + round * 7 % 300 }, NULL) ==
              0);
        work();
    }
    CHECK(setitimer(ITIMER_REAL, &(struct itimerval){ 0 }, NULL) == 0);
}

static void make_memory_calls(void)
{
    char *p = mremap(fill(map(PAGE), PAGE, 2), PAGE, 2 * PAGE, MREMAP_MAYMOVE);
    CHECK(holds(p, PAGE, 2) && madvise(p, PAGE, MADV_DONTNEED) == 0 && munmap(p, 2 * PAGE) == 0);
}

static void make_a_child(void)
{
    IN_CHILD ()
        CHECK(holds(watched, PAGE, 1));
}

CASE(handler_faults_inside_memory_calls)
{
    interrupt(read_a_page, make_memory_calls, 100);
}

CASE(handler_maps_inside_memory_calls)
{
    interrupt(map_a_page, make_memory_calls, 100);
}

CASE(handler_faults_inside_fork)
{
    interrupt(map_a_page, make_a_child, 15);
}

static void fork_in_handler(int number)
{
    (void)number;
    calls++;
    IN_PROCESS (_Fork())
        CHECK(holds(watched, PAGE, 1));
}

CASE(handler_forks_inside_memory_calls)
{
    interrupt(fork_in_handler, make_memory_calls, 15);
}

static void copy_through_a_file(void)
{
    static char *copy;
    static int file;
    copy = copy ? copy : map(SIZE);
    file = file ? file : scratch_file(0);
    CHECK(pwrite(file, watched, QUARTER, 0) == QUARTER && pread(file, copy, QUARTER, 0) == QUARTER);
    CHECK(holds(copy, QUARTER, 1));
}

CASE(signal_does_not_shorten_a_call_that_faults)
{
    interrupt(read_a_page, copy_through_a_file, 4);
}

static sigjmp_buf escape;

static void jump_out(int number)
{
    siglongjmp(escape, number);
}

CASE(handler_jumps_out_of_memory_calls)
{
    watched = evicted(1);
    handle(SIGALRM, jump_out, 0);
    for (calls = 0; calls < 30; calls++)
        if (!sigsetjmp(escape, 1)) {
            CHECK(!setitimer(ITIMER_REAL, &(struct itimerval){ .it_value.tv_usec = 200 + calls * 11 }, NULL));
            for (;;)
                CHECK(madvise(fill(watched + HALF, PAGE, 2), PAGE, MADV_DONTNEED) == 0);
        }
    CHECK(munmap(map(PAGE), PAGE) == 0 && holds(watched, HALF, 1));
}

static void push_out_own_frame(int number)
{
    push_out();
    map_a_page(number);
}

CASE(alternate_stack_on_the_heap)
{
    CHECK(sigaltstack(&(stack_t){ .ss_sp = evicted(2), .ss_size = SIZE }, NULL) == 0);
    watched = evicted(1);
    handle(SIGUSR1, push_out_own_frame, SA_ONSTACK);
    CHECK(raise(SIGUSR1) == 0 && calls == 1);
}

CASE(blocked_signals_wait_for_the_program)
{
    sigset_t all, after;
    struct signalfd_siginfo information;
    CHECK(sigfillset(&all) == 0 && sigprocmask(SIG_SETMASK, &all, NULL) == 0);
    CHECK(kill(getpid(), SIGTERM) == 0 && holds(evicted(1), SIZE, 1));
    CHECK(sigpending(&after) == 0 && sigdelset(&after, SIGTERM) == 0 && sigisemptyset(&after));
    CHECK(read(signalfd(-1, &all, 0), &information, sizeof information) > 0);
    CHECK(information.ssi_signo == SIGTERM);
}

CASE(no_handler_is_installed)
{
    evicted(1);
    for (int number = 1; number <= SIGRTMAX; number++) {
        struct sigaction action;
        CHECK(sigaction(number, NULL, &action) || action.sa_handler == SIG_DFL ||
              action.sa_handler == SIG_IGN);
    }
}

CASE(stopped_and_continued_while_faulting)
{
    char *p = evicted(1);
    pid_t child = fork();
    if (!child)
        for (uint64_t seed = 2;; seed++)
            CHECK(holds(fill(p, SIZE, seed), SIZE, seed));
    for (int round = 0, status; round < 10; round++) {
        usleep(2000);
        CHECK(kill(child, SIGSTOP) == 0 && waitpid(child, &status, WUNTRACED) == child && WIFSTOPPED(status));
        CHECK(kill(child, SIGCONT) == 0);
    }
    CHECK(kill(child, SIGTERM) == 0 && !is_child(child, SIGTERM) && holds(p, SIZE, 1));
}
