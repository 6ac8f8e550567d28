/* The gate delivers every signal itself. The program must not be able to tell. */
#include <dlfcn.h>
#include <poll.h>
#include <sched.h>
#include <stdatomic.h>
#include <sys/time.h>
#include <ucontext.h>

#include "tests/programs/case.h"

static atomic_int handled;
static sigset_t mask_in_handler;
static const unsigned char *interrupted_at;
static int last_code;

static void note(int signal, siginfo_t *info, void *context)
{
    CHECK(info->si_signo == signal && sigprocmask(SIG_SETMASK, NULL, &mask_in_handler) == 0);
    interrupted_at = (const unsigned char *)((ucontext_t *)context)->uc_mcontext.gregs[REG_RIP];
    last_code = info->si_code;
    handled++;
}

static void handle(int signal, int flags)
{
    CHECK(sigaction(signal, &(struct sigaction){ .sa_sigaction = note, .sa_flags = SA_SIGINFO | flags },
                    NULL) == 0);
}

static sigset_t only(int signal)
{
    sigset_t set;
    CHECK(sigemptyset(&set) == 0 && sigaddset(&set, signal) == 0);
    return set;
}

static void change_mask(int how, int signal)
{
    sigset_t set = only(signal);
    CHECK(sigprocmask(how, &set, NULL) == 0);
}

static void tick_every(long microseconds)
{
    struct itimerval timer = { { 0, microseconds }, { 0, microseconds } };
    CHECK(setitimer(ITIMER_REAL, &timer, NULL) == 0);
}

static const int gates_own[] = { SIGSYS, SIGSEGV, SIGBUS };

CASE(signals_that_the_gate_uses_are_the_programs)
{
    evicted(1);
    for (int i = 0; i < 3; i++) {
        struct sigaction old;
        sigset_t pending, set = only(gates_own[i]);
        CHECK(sigaction(gates_own[i], NULL, &old) == 0 && old.sa_handler == SIG_DFL);
        handle(gates_own[i], 0);
        change_mask(SIG_BLOCK, gates_own[i]);
        CHECK(raise(gates_own[i]) == 0 && handled == i && holds(evicted(2), SIZE, 2));
        CHECK(sigpending(&pending) == 0 && sigismember(&pending, gates_own[i]));
        CHECK(sigtimedwait(&set, NULL, &(struct timespec){ 0 }) == gates_own[i] && raise(gates_own[i]) == 0);
        change_mask(SIG_UNBLOCK, gates_own[i]);
        CHECK(handled == i + 1 && last_code == SI_TKILL && sigismember(&mask_in_handler, gates_own[i]));
    }
}

CASE(blocked_or_ignored_signal_ends_no_sleep)
{
    evicted(1);
    for (int i = 0; i < 3; i++) {
        struct gate sent = gate_new();
        if (i % 2)
            signal(gates_own[i], SIG_IGN);
        else
            change_mask(SIG_BLOCK, gates_own[i]);
        pid_t child = fork();
        if (!child) {
            CHECK(usleep(20000) == 0 && kill(getppid(), gates_own[i]) == 0 && usleep(20000) == 0);
            gate_open(sent);
            _exit(0);
        }
        CHECK(poll(&(struct pollfd){ .fd = sent.ends[0], .events = POLLIN }, 1, -1) == 1);
        reap(child);
    }
}

CASE(default_actions_still_kill)
{
    static const int fatal[] = { SIGSYS, SIGSEGV, SIGABRT, SIGQUIT, SIGTERM };
    evicted(1);
    for (int i = 0; i < 5; i++)
        DIES_OF (fatal[i]) {
            signal(fatal[i], SIG_DFL);
            raise(fatal[i]);
        }
    DIES_OF (SIGSEGV) {
        handle(SIGSEGV, 0);
        change_mask(SIG_BLOCK, SIGSEGV);
        holds(vacancy(PAGE), PAGE, 0);
    }
}

CASE(exec_keeps_what_is_blocked_and_ignored)
{
    evicted(1);
    IN_CHILD () {
        signal(SIGSYS, SIG_IGN);
        signal(SIGBUS, SIG_IGN);
        execl("/bin/sh", "sh", "-c", "kill -SYS $$; kill -BUS $$", NULL);
        fail(__FILE__, __LINE__, "exec returned");
    }
    IN_CHILD () {
        change_mask(SIG_BLOCK, SIGSYS);
        execl("/bin/bash", "bash", "-c", "kill -SYS $$", NULL);
        fail(__FILE__, __LINE__, "exec returned");
    }
}

/* glibc and musl cancel a thread by where the signal finds it. */
CASE(handler_sees_the_programs_own_call)
{
    struct gate never = gate_new();
    char byte;
    Dl_info place;
    evicted(1);
    handle(SIGALRM, 0);
    tick_every(1000);
    for (int i = 0; i < 50; i++) {
        FAILS(read(never.ends[0], &byte, 1), EINTR);
        CHECK(!dladdr(interrupted_at, &place) || !strstr(place.dli_fname, "memtide"));
    }
}

CASE(storm_interrupts_no_call_that_cannot_be)
{
    handle(SIGALRM, 0);
    tick_every(500);
    for (uint64_t round = 1; handled < 200 || round < 100; round++) {
        char *p = fill(map(4 * PAGE), 4 * PAGE, round);
        CHECK(getppid() > 0 && mprotect(p, PAGE, PROT_READ) == 0 && holds(p, 4 * PAGE, round));
        change_mask(SIG_BLOCK, SIGALRM);
        int before = handled;
        CHECK(munmap(p, 4 * PAGE) == 0 && handled == before);
        change_mask(SIG_UNBLOCK, SIGALRM);
    }
    tick_every(0);
    evicted(1);
}

CASE(queued_signals_all_arrive)
{
    evicted(1);
    handle(SIGRTMIN, 0);
    change_mask(SIG_BLOCK, SIGRTMIN);
    for (int i = 0; i < 100; i++)
        CHECK(sigqueue(getpid(), SIGRTMIN, (union sigval){ .sival_int = i }) == 0);
    change_mask(SIG_UNBLOCK, SIGRTMIN);
    CHECK(handled == 100);
}

CASE(handler_runs_under_the_mask_of_the_wait)
{
    sigset_t during = only(SIGUSR2), after;
    evicted(1);
    handle(SIGUSR1, 0);
    change_mask(SIG_BLOCK, SIGUSR1);
    change_mask(SIG_BLOCK, SIGHUP);
    for (int round = 1; round <= 2; round++) {
        CHECK(raise(SIGUSR1) == 0);
        FAILS(round == 1 ? sigsuspend(&during) : ppoll(NULL, 0, NULL, &during), EINTR);
        CHECK(handled == round && sigismember(&mask_in_handler, SIGUSR2) &&
              !sigismember(&mask_in_handler, SIGHUP));
        CHECK(sigprocmask(SIG_SETMASK, NULL, &after) == 0 && sigismember(&after, SIGUSR1));
        CHECK(sigismember(&after, SIGHUP) && !sigismember(&after, SIGUSR2));
    }
}

CASE(one_shot_handler_is_reset)
{
    struct sigaction old;
    evicted(1);
    handle(SIGURG, (int)SA_RESETHAND | SA_NODEFER);
    CHECK(raise(SIGURG) == 0 && raise(SIGURG) == 0 && handled == 1 && !sigismember(&mask_in_handler, SIGURG));
    CHECK(sigaction(SIGURG, NULL, &old) == 0 && old.sa_handler == SIG_DFL);
}

static void check_alternate_stack(int signal)
{
    stack_t stack;
    CHECK(signal == SIGUSR1 && sigaltstack(NULL, &stack) == 0 && stack.ss_flags == SS_ONSTACK);
    CHECK((size_t)((char *)&stack - (char *)stack.ss_sp) < stack.ss_size);
    FAILS(sigaltstack(&(stack_t){ .ss_flags = SS_DISABLE }, NULL), EPERM);
    /* A handler begins with the default rounding, and its own change ends with it. */
    CHECK(__builtin_ia32_stmxcsr() >> 13 == 0);
    __builtin_ia32_ldmxcsr(__builtin_ia32_stmxcsr() | 1U << 14);
    handled++;
}

CASE(alternate_stack_and_vector_state)
{
    stack_t old;
    CHECK(sigaltstack(&(stack_t){ .ss_sp = evicted(1), .ss_size = QUARTER }, &old) == 0 &&
          old.ss_flags == SS_DISABLE);
    CHECK(!sigaction(
        SIGUSR1, &(struct sigaction){ .sa_handler = check_alternate_stack, .sa_flags = SA_ONSTACK }, NULL));
    __builtin_ia32_ldmxcsr(__builtin_ia32_stmxcsr() | 1U << 13);
    CHECK(raise(SIGUSR1) == 0 && handled == 1 && __builtin_ia32_stmxcsr() >> 13 == 1);
}

static void *read_for_ever(void *never)
{
    char byte;
    for (int i = 0; i < 100; i++)
        FAILS(read(-1, &byte, 1), EBADF);
    handled++;
    gate_wait(*(struct gate *)never);
    return NULL;
}

CASE(thread_is_cancelled_in_a_busy_site)
{
    static struct gate never;
    never = gate_new();
    pthread_t thread = start_thread(read_for_ever, &never);
    while (!handled)
        sched_yield();
    evicted(1);
    CHECK(pthread_cancel(thread) == 0 && join(thread) == PTHREAD_CANCELED);
}

CASE(one_thread_is_one_thread)
{
    evicted(1);
    CHECK(status_field("Threads") == 1);
    IN_CHILD ()
        CHECK(status_field("Threads") == 1);
}
