/* Locks on evicted pages. For some of them the kernel writes to the page, and does not wait for a pager. */
#include <linux/futex.h>
#include <sched.h>
#include <semaphore.h>
#include <stdatomic.h>

#include "tests/programs/case.h"

static pthread_mutex_t *new_mutex(int robustness, int protocol)
{
    pthread_mutexattr_t attributes;
    pthread_mutex_t *mutex = (pthread_mutex_t *)map(PAGE);
    CHECK(!pthread_mutexattr_init(&attributes) && !pthread_mutexattr_setrobust(&attributes, robustness));
    CHECK(!pthread_mutexattr_setprotocol(&attributes, protocol) && !pthread_mutex_init(mutex, &attributes));
    return mutex;
}

static void *die_holding(void *mutex)
{
    CHECK(pthread_mutex_lock(mutex) == 0);
    push_out();
    return NULL;
}

static void check_owner_dies(pthread_mutex_t *mutex)
{
    join(start_thread(die_holding, mutex));
    CHECK(pthread_mutex_trylock(mutex) == EOWNERDEAD);
    CHECK(pthread_mutex_consistent(mutex) == 0 && pthread_mutex_unlock(mutex) == 0);
}

CASE(robust_mutex)
{
    check_owner_dies(new_mutex(PTHREAD_MUTEX_ROBUST, PTHREAD_PRIO_NONE));
}

CASE(robust_inheriting_mutex)
{
    check_owner_dies(new_mutex(PTHREAD_MUTEX_ROBUST, PTHREAD_PRIO_INHERIT));
}

CASE(destroyed_mutex_lets_its_page_go)
{
    pthread_mutex_t *mutex = new_mutex(PTHREAD_MUTEX_ROBUST, PTHREAD_PRIO_INHERIT);
    CHECK(pthread_mutex_destroy(mutex) == 0);
    push_out();
    expect_evicted(mutex, PAGE);
}

CASE(robust_mutex_made_before_a_fork)
{
    pthread_mutex_t *mutex = new_mutex(PTHREAD_MUTEX_ROBUST, PTHREAD_PRIO_NONE);
    push_out();
    IN_CHILD ()
        check_owner_dies(mutex);
}

CASE(shared_robust_mutex_behind_a_private_one)
{
    pthread_mutexattr_t attributes;
    pthread_mutex_t *shared = mmap(NULL, PAGE, RW, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    CHECK(!pthread_mutexattr_init(&attributes) && !pthread_mutexattr_setpshared(&attributes, 1));
    CHECK(!pthread_mutexattr_setrobust(&attributes, 1) && !pthread_mutex_init(shared, &attributes));
    DIES_OF (SIGKILL) {
        CHECK(pthread_mutex_lock(shared) == 0);
        die_holding(new_mutex(PTHREAD_MUTEX_ROBUST, PTHREAD_PRIO_NONE));
        raise(SIGKILL);
    }
    CHECK(pthread_mutex_trylock(shared) == EOWNERDEAD);
}

static void *lock_and_unlock(void *mutex)
{
    CHECK(pthread_mutex_lock(mutex) == 0);
    push_out();
    CHECK(pthread_mutex_unlock(mutex) == 0);
    return NULL;
}

static void check_contention(pthread_mutex_t *mutex)
{
    pthread_t first = start_thread(lock_and_unlock, mutex), second = start_thread(lock_and_unlock, mutex);
    lock_and_unlock(mutex);
    join(first);
    join(second);
}

CASE(contended_mutex)
{
    check_contention(new_mutex(PTHREAD_MUTEX_STALLED, PTHREAD_PRIO_NONE));
}

CASE(contended_inheriting_mutex)
{
    check_contention(new_mutex(PTHREAD_MUTEX_STALLED, PTHREAD_PRIO_INHERIT));
}

static void *wait_for_post(void *semaphore)
{
    CHECK(sem_wait(semaphore) == 0);
    return NULL;
}

/* The kernel finds the waiters of a shared futex by its page. */
CASE(waiter_is_found_after_its_page_returns)
{
    for (int shared = 0; shared < 2; shared++) {
        sem_t *semaphore = (sem_t *)map(PAGE);
        CHECK(sem_init(semaphore, shared, 0) == 0);
        pthread_t thread = start_thread(wait_for_post, semaphore);
        push_out();
        CHECK(sem_post(semaphore) == 0);
        join(thread);
    }
}

static uint32_t *evicted_word(uint32_t value)
{
    uint32_t *word = (uint32_t *)map(PAGE);
    *word = value;
    push_out();
    expect_evicted(word, PAGE);
    return word;
}

CASE(wait_reads_an_evicted_word)
{
    struct timespec moment = { .tv_nsec = 1000 };
    FAILS(syscall(SYS_futex, evicted_word(5), FUTEX_WAIT_PRIVATE, 0, &moment), EAGAIN);
    FAILS(syscall(SYS_futex, evicted_word(5), FUTEX_WAIT, 5, &moment), ETIMEDOUT);
}

CASE(wake_op_writes_an_evicted_word)
{
    uint32_t other = 0, *word = evicted_word(5);
    CHECK(syscall(SYS_futex, &other, FUTEX_WAKE_OP_PRIVATE, 1, 1L, word,
                  FUTEX_OP(FUTEX_OP_ADD, 2, FUTEX_OP_CMP_EQ, 0)) == 0);
    CHECK(*word == 7);
}

CASE(raw_inheriting_lock)
{
    uint32_t *word = evicted_word(0);
    CHECK(syscall(SYS_futex, word, FUTEX_LOCK_PI_PRIVATE, 0, NULL) == 0 && *word == (uint32_t)gettid());
    push_out();
    CHECK(syscall(SYS_futex, word, FUTEX_UNLOCK_PI_PRIVATE) == 0 && *word == 0);
}

static int push_out_and_leave(void *unused)
{
    (void)unused;
    push_out();
    return 0;
}

CASE(id_is_cleared_as_a_raw_thread_leaves)
{
    enum { FLAGS = CLONE_VM | CLONE_FS | CLONE_FILES | CLONE_SIGHAND | CLONE_THREAD | CLONE_CHILD_CLEARTID };
    volatile uint32_t *running = evicted_word(1);
    CHECK(clone(push_out_and_leave, map(SIZE) + SIZE, FLAGS, NULL, NULL, NULL, running) > 0);
    while (*running)
        syscall(SYS_futex, running, FUTEX_WAIT, 1, NULL);
}
