/* madvise through io_uring, which is no system call of its own. */
#include <liburing.h>

#include "tests/programs/case.h"

static struct io_uring ring;

static void start(unsigned flags)
{
    NEEDS(io_uring_queue_init(8, &ring, flags) == 0, "io_uring");
}

static struct io_uring_sqe *advise(char *start, size_t bytes, int advice)
{
    struct io_uring_sqe *entry = io_uring_get_sqe(&ring);
    io_uring_prep_madvise(entry, start, (off_t)bytes, advice);
    return entry;
}

/* Takes a completion without a system call. */
static int next_result(void)
{
    struct io_uring_cqe *completion;
    CHECK(io_uring_submit(&ring) >= 0);
    while (io_uring_peek_cqe(&ring, &completion)) {
    }
    int result = completion->res;
    io_uring_cqe_seen(&ring, completion);
    return result;
}

static void check_discard(void)
{
    for (uint64_t seed = 1; seed < 3; seed++) {
        char *p = evicted(seed);
        advise(p + QUARTER, HALF + QUARTER, MADV_DONTNEED);
        CHECK(next_result() == 0 && holds(p + QUARTER, HALF + QUARTER, 0) && holds(p, QUARTER, seed));
    }
}

CASE(discard)
{
    start(0);
    check_discard();
}

CASE(discard_by_a_polling_thread)
{
    start(IORING_SETUP_SQPOLL);
    check_discard();
}

CASE(discard_through_a_registered_ring)
{
    start(0);
    NEEDS(io_uring_register_ring_fd(&ring) == 1, "registered rings");
    check_discard();
}

CASE(discard_through_a_copy_of_the_descriptor)
{
    start(0);
    ring.ring_fd = ring.enter_ring_fd = dup(ring.ring_fd);
    check_discard();
}

CASE(what_is_written_after_a_lazy_discard_stays)
{
    start(0);
    char *p = evicted(1);
    advise(p, SIZE, MADV_FREE);
    CHECK(next_result() == 0 && holds(fill_out(p, SIZE, 2), SIZE, 2));
}

CASE(wipe_on_fork)
{
    start(0);
    char *p = evicted(1);
    advise(p, SIZE, MADV_WIPEONFORK);
    CHECK(next_result() == 0);
    IN_CHILD ()
        CHECK(holds(p, SIZE, 0));
    CHECK(holds(p, SIZE, 1));
}

CASE(refused_discard_keeps_the_contents)
{
    start(0);
    char *p = evicted(1);
    advise(p + 1, HALF, MADV_DONTNEED);
    CHECK(next_result() == -EINVAL);
    advise(p, SIZE, MADV_DONTNEED)->buf_index = 1;
    CHECK(next_result() == -EINVAL && holds(p, SIZE, 1));
}

/* All the entries have one key, so the first completion must not be taken for the discard's. */
static char *discard_after_a_read(struct gate pipe)
{
    static char byte;
    start(0);
    char *p = evicted(1);
    io_uring_prep_nop(io_uring_get_sqe(&ring));
    struct io_uring_sqe *entry = io_uring_get_sqe(&ring);
    io_uring_prep_read(entry, pipe.ends[0], &byte, 1, 0);
    entry->flags = IOSQE_IO_LINK;
    advise(p, SIZE, MADV_DONTNEED);
    CHECK(next_result() == 0 && access("/", F_OK) == 0 && holds(p, SIZE, 1));
    fill(p, HALF, 2);
    fill(map(SIZE), SIZE, 3);
    return p;
}

CASE(linked_discard_waits_its_turn)
{
    struct gate pipe = gate_new();
    char *p = discard_after_a_read(pipe);
    gate_open(pipe);
    CHECK(next_result() == 1);
    CHECK(next_result() == 0 && holds(p, HALF, 0));
    io_uring_queue_exit(&ring);
    push_out();
    CHECK(holds(p, SIZE, 0) && holds(fill_out(p, SIZE, 4), SIZE, 4));
}

CASE(cancelled_discard_keeps_the_contents)
{
    struct gate pipe = gate_new();
    char *p = discard_after_a_read(pipe);
    CHECK(close(pipe.ends[1]) == 0 && next_result() == 0);
    CHECK(next_result() == -ECANCELED);
    CHECK(io_uring_get_events(&ring) == 0);
    push_out();
    expect_evicted(p, SIZE);
    CHECK(holds(p, HALF, 2) && holds(p + HALF, HALF, seed_at(1, HALF)));
}
