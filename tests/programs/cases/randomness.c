/* getrandom. From glibc 2.41 and Linux 6.11, each thread takes a state for it from a pool, under a lock. */
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <poll.h>
#include <stddef.h>
#include <sys/prctl.h>
#include <sys/random.h>

#include "tests/programs/case.h"

/* More than a page of states. */
enum { MOST_THREADS = 64, MAPPING_DROPPABLE = 0x08 };

static struct gate drawn;
static int listener;

static void *draw_and_stay(void *unused)
{
    char byte;
    CHECK(getrandom(&byte, 1, 0) == 1);
    gate_open(drawn);
    pause();
    return unused;
}

/* Leaves a thread stopped in the mmap that grows the pool, with the lock held. Older systems have no pool. */
static void *stop_a_thread_with_the_lock(void *unused)
{
    struct sock_filter filter[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_mmap, 0, 3),
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, args[3])),
        BPF_JUMP(BPF_JMP | BPF_JSET | BPF_K, MAPPING_DROPPABLE, 0, 1),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_USER_NOTIF),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
    };
    CHECK(prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0);
    listener = (int)syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER, SECCOMP_FILTER_FLAG_NEW_LISTENER,
                            &(struct sock_fprog){ sizeof filter / sizeof *filter, filter });
    NEEDS(listener >= 0, "seccomp notifications");
    for (int count = 0; count < MOST_THREADS; count++) {
        struct pollfd news[] = { { .fd = listener, .events = POLLIN },
                                 { .fd = drawn.ends[0], .events = POLLIN } };
        start_thread(draw_and_stay, NULL);
        CHECK(poll(news, 2, -1) > 0);
        if (news[0].revents)
            break;
        gate_wait(drawn);
    }
    return unused;
}

static void *fork_and_draw(void *unused)
{
    char byte;
    pid_t child = _Fork();
    if (!child)
        _exit(getrandom(&byte, 1, 0) != 1);
    /* A child that waits for the lock has its signals blocked, so it cannot time itself. */
    struct pollfd end = { .fd = (int)syscall(SYS_pidfd_open, child, 0), .events = POLLIN };
    if (poll(&end, 1, 10000) != 1)
        kill(child, SIGKILL);
    reap(child);
    return unused;
}

CASE(child_of_a_fork_without_handlers_finds_the_lock_free)
{
    char *p = evicted(1);
    drawn = gate_new();
    join(start_thread(stop_a_thread_with_the_lock, NULL));
    join(start_thread(fork_and_draw, NULL));
    CHECK(holds(p, SIZE, 1));
}
