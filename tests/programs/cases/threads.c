/* Races, stacks, cancellation, and the ways in which threads end. */
#include <sched.h>
#include <stdatomic.h>
#include <ucontext.h>

#include "tests/programs/case.h"

enum { THREADS = 8, PAGES = SIZE / PAGE };

static void run_threads(size_t count, void *(*function)(void *), void *argument)
{
    pthread_t threads[64];
    for (size_t i = 0; i < count; i++)
        threads[i] = start_thread(function, argument);
    for (size_t i = 0; i < count; i++)
        join(threads[i]);
}

static void *count_on_every_page(void *p)
{
    for (size_t i = 0; i < 2 * PAGES; i++)
        for (int times = 0; times < 50; times++)
            atomic_fetch_add((atomic_int *)((char *)p + i * 769 % PAGES * PAGE), 1);
    return NULL;
}

CASE(all_count_on_the_same_pages)
{
    char *p = map(SIZE);
    run_threads(THREADS, count_on_every_page, p);
    expect_evicted(p, SIZE);
    for (size_t at = 0; at < SIZE; at += PAGE)
        CHECK(*(int *)(p + at) == THREADS * 2 * 50);
}

static atomic_bool stop;

static void *count_until_stopped(void *counter)
{
    uintptr_t own = 0;
    for (; !stop; own++)
        CHECK((*(volatile uintptr_t *)counter)++ == own);
    return (void *)own;
}

CASE(no_write_is_lost_as_its_page_leaves)
{
    uintptr_t *counter = (uintptr_t *)map(PAGE);
    pthread_t thread = start_thread(count_until_stopped, counter);
    for (int round = 0; round < 4; round++)
        push_out();
    stop = true;
    uintptr_t counted = (uintptr_t)join(thread);
    CHECK(*counter == counted);
}

static void *map_and_unmap(void *unused)
{
    for (uint64_t round = 1; round <= 10; round++) {
        uint64_t seed = (uint64_t)gettid() * 16 + round;
        char *p = map(4 * PAGE);
        CHECK(holds(p, 4 * PAGE, 0));
        p = mremap(fill(p, 4 * PAGE, seed), 4 * PAGE, 16 * PAGE, MREMAP_MAYMOVE);
        CHECK(holds(p, 4 * PAGE, seed) && munmap(p, 16 * PAGE) == 0);
    }
    return unused;
}

CASE(all_map_and_unmap)
{
    char *p = evicted(1);
    run_threads(THREADS, map_and_unmap, NULL);
    CHECK(holds(p, SIZE, 1));
}

static void *drop_until_stopped(void *p)
{
    for (int round = 0; !stop && round < 2000; round++)
        CHECK(round % 2 ? madvise(p, SIZE, MADV_DONTNEED) == 0
                        : mmap(p, SIZE, RW, ANON | MAP_FIXED, -1, 0) == p);
    return NULL;
}

CASE(one_drops_what_another_touches)
{
    volatile char *p = fill_out(map(SIZE), SIZE, 0);
    pthread_t thread = start_thread(drop_until_stopped, (void *)p);
    for (size_t i = 0; i < 2 * PAGES; i++) {
        CHECK(p[i % PAGES * PAGE] == 0 || i >= PAGES);
        p[i % PAGES * PAGE] = 1;
    }
    stop = true;
    join(thread);
}

/* One instruction that reads across two pages and writes across two more. */
static void *copy_across_pages(void *p)
{
    static atomic_size_t next;
    char *own = (char *)p + next++ * 4 * PAGE;
    for (uint64_t round = 1; round <= 4; round++) {
        char *from = own + PAGE - 4, *to = own + 3 * PAGE - 4;
        memcpy(from, &round, sizeof round);
        sched_yield();
        __asm__ volatile("movsq" : "+S"(from), "+D"(to) : : "memory");
        CHECK(!memcmp(own + 3 * PAGE - 4, &round, sizeof round));
    }
    return NULL;
}

CASE(sixty_four_threads_need_four_pages_each)
{
    run_threads(64, copy_across_pages, evicted(1));
}

static void *use_a_deep_stack(void *unused)
{
    char frame[HALF + QUARTER];
    CHECK(holds(fill_out(frame, sizeof frame, 1), sizeof frame, 1));
    CHECK(munmap(map(PAGE), PAGE) == 0);
    IN_CHILD ()
        CHECK(holds(frame, sizeof frame, 1));
    return unused;
}

static void *keep_own_stack(void *unused)
{
    _Alignas(PAGE) char room[4 * PAGE];
    fill(room, sizeof room, 1);
    push_out();
    CHECK(resident_pages(room, sizeof room) == sizeof room / PAGE);
    return unused;
}

CASE(stack_from_libc_stays_resident)
{
    join(start_thread(keep_own_stack, NULL));
}

CASE(stack_on_the_heap)
{
    pthread_attr_t attributes;
    pthread_t thread;
    CHECK(!pthread_attr_init(&attributes) && !pthread_attr_setstack(&attributes, malloc(SIZE), SIZE));
    CHECK(pthread_create(&thread, &attributes, use_a_deep_stack, &stop) == 0 && join(thread) == &stop);
}

static void run_coroutine(void)
{
    use_a_deep_stack(NULL);
    stop = true;
}

CASE(coroutine_on_the_heap)
{
    ucontext_t home, away;
    CHECK(getcontext(&away) == 0);
    away.uc_stack = (stack_t){ .ss_sp = malloc(SIZE), .ss_size = SIZE };
    away.uc_link = &home;
    makecontext(&away, run_coroutine, 0);
    CHECK(swapcontext(&home, &away) == 0 && stop);
}

static void check_on_the_way_out(void *p)
{
    CHECK(holds(p, SIZE, 1));
    stop = true;
}

static void *wait_for_cancellation(void *p)
{
    pthread_cleanup_push(check_on_the_way_out, p);
    pause();
    pthread_cleanup_pop(0);
    return NULL;
}

CASE(cancelled_while_waiting)
{
    pthread_t thread = start_thread(wait_for_cancellation, evicted(1));
    CHECK(pthread_cancel(thread) == 0 && join(thread) == PTHREAD_CANCELED && stop);
}

static void *fault_for_ever(void *p)
{
    CHECK(pthread_setcanceltype(PTHREAD_CANCEL_ASYNCHRONOUS, NULL) == 0);
    for (size_t at = 0;; at = (at + PAGE) % HALF) {
        CHECK(holds((char *)p + at, PAGE, seed_at(1, at)));
        CHECK(madvise((char *)p + HALF, PAGE, MADV_DONTNEED) == 0);
    }
    return NULL;
}

CASE(cancelled_in_a_fault_or_a_memory_call)
{
    char *p = evicted(1);
    for (unsigned round = 0; round < 10; round++) {
        pthread_t thread = start_thread(fault_for_ever, p);
        usleep(500 + 100 * round);
        CHECK(pthread_cancel(thread) == 0 && join(thread) == PTHREAD_CANCELED);
    }
    CHECK(munmap(map(PAGE), PAGE) == 0 && holds(p, HALF, 1));
}

static void *call_with_cancellation_pending(void *p)
{
    CHECK(pthread_cancel(pthread_self()) == 0);
    stop = holds(p, SIZE, 1) && munmap(p, SIZE) == 0 && map(PAGE);
    pthread_testcancel();
    return NULL;
}

CASE(memory_calls_are_no_cancellation_points)
{
    CHECK(join(start_thread(call_with_cancellation_pending, evicted(1))) == PTHREAD_CANCELED && stop);
}

CASE(exit_while_others_fault)
{
    char *p = evicted(1);
    for (int i = 0; i < 4; i++)
        start_thread(fault_for_ever, p);
    usleep(5000);
}

static pthread_t main_thread;

static void *finish_alone(void *p)
{
    join(main_thread);
    CHECK(holds(p, SIZE, 1));
    IN_CHILD ()
        CHECK(holds(p, SIZE, 1));
    CHECK(mprotect(p, SIZE, PROT_READ) == 0 && holds(p, SIZE, 1));
    expect_evicted(p, SIZE);
    puts("ok");
    return NULL;
}

CASE(main_leaves_first)
{
    main_thread = pthread_self();
    start_thread(finish_alone, evicted(1));
    pthread_exit(NULL);
}

static void expect_exit_status(pid_t child, int expected)
{
    int status;
    CHECK(waitpid(child, &status, 0) == child && WIFEXITED(status) && WEXITSTATUS(status) == expected);
}

CASE(only_thread_leaves_by_raw_exit)
{
    char *p = evicted(1);
    pid_t child = fork();
    if (!child)
        syscall(SYS_exit, holds(p, SIZE, 1) ? 7 : 1);
    expect_exit_status(child, 7);
}

static void *leave_last(void *p)
{
    join(main_thread);
    syscall(SYS_exit, holds(p, SIZE, 1) ? 7 : 1);
    return NULL;
}

CASE(last_thread_leaves_by_raw_exit)
{
    char *p = evicted(1);
    pid_t child = fork();
    if (!child) {
        main_thread = pthread_self();
        start_thread(leave_last, p);
        syscall(SYS_exit, 7);
    }
    expect_exit_status(child, 7);
}

static void check_at_exit(int status, void *p)
{
    CHECK(status == 0 && holds(p, SIZE, 1));
    puts("ok");
}

CASE(exit_handlers_fault)
{
    CHECK(on_exit(check_at_exit, evicted(1)) == 0);
    push_out();
    exit(0);
}

CASE(errno_is_untouched)
{
    char *p = evicted(1);
    errno = EDOM;
    CHECK(holds(p, SIZE, 1) && mprotect(p, PAGE, RW) == 0 && madvise(p, PAGE, MADV_DONTNEED) == 0);
    CHECK(mlock(p, PAGE) == 0 && munlock(p, PAGE) == 0 && sbrk(PAGE) != (void *)-1);
    CHECK(munmap(mremap(p, HALF, 2 * SIZE, MREMAP_MAYMOVE), SIZE) == 0 && map(PAGE));
    IN_CHILD ()
        CHECK(errno == EDOM);
    CHECK(errno == EDOM);
}
