/* The kernel and devices reading and writing paged memory, at once or later. */
#include <aio.h>
#include <liburing.h>
#include <linux/aio_abi.h>
#include <sys/random.h>
#include <sys/socket.h>
#include <sys/uio.h>

#include "tests/programs/case.h"

static int file_holding(uint64_t seed, int flags)
{
    int file = scratch_file(flags);
    char *from = evicted(seed);
    CHECK(writev(file, (struct iovec[]){ { from, PAGE }, { from + PAGE, SIZE - PAGE } }, 2) == SIZE);
    return file;
}

static void check_read(int flags)
{
    int file = file_holding(1, flags);
    char *to = evicted(2);
    CHECK(pread(file, to, SIZE, 0) == SIZE);
    push_out();
    CHECK(holds(to, SIZE, 1));
}

CASE(buffered_read)
{
    check_read(0);
}

CASE(direct_read)
{
    check_read(O_DIRECT);
}

static void *keep_pushing(void *unused)
{
    for (;;)
        push_out();
    return unused;
}

CASE(direct_reads_while_another_thread_faults)
{
    int file = file_holding(1, O_DIRECT);
    char *to = map(SIZE);
    start_thread(keep_pushing, NULL);
    for (size_t at = 0; at < HALF; at += 16 * PAGE)
        CHECK(pread(file, to, QUARTER, (off_t)at) == QUARTER && holds(to, QUARTER, seed_at(1, at)));
}

CASE(results_land_on_evicted_pages)
{
    char *p = fill_out(map(SIZE), SIZE, 0);
    struct timespec *time = (struct timespec *)(p + PAGE - 8);
    CHECK(syscall(SYS_clock_gettime, CLOCK_REALTIME, time) == 0 && time->tv_sec > 0);
    CHECK(getcwd(p + 4 * PAGE, PAGE) && p[4 * PAGE] == '/');
    CHECK(getrandom(p + 8 * PAGE, 256, 0) == 256 && !holds(p + 8 * PAGE, 256, 0));
}

static void *send_all(void *socket)
{
    CHECK(write(*(int *)socket, evicted(1), SIZE) == SIZE);
    return NULL;
}

CASE(socket_between_two_threads)
{
    int ends[2];
    char *to = evicted(2);
    CHECK(socketpair(AF_UNIX, SOCK_STREAM, 0, ends) == 0);
    pthread_t sender = start_thread(send_all, &ends[0]);
    CHECK(recv(ends[1], to, SIZE, MSG_WAITALL) == SIZE && holds(to, SIZE, 1));
    join(sender);
}

CASE(vmsplice_holds_pages_that_are_due_to_leave)
{
    struct gate pipe = gate_new();
    char *from = evicted(1), *to = evicted(2);
    CHECK(vmsplice(pipe.ends[1], &(struct iovec){ from, 16 * PAGE }, 1, 0) == 16 * PAGE);
    push_out();
    CHECK(holds(from, SIZE, 1));
    CHECK(vmsplice(pipe.ends[0], &(struct iovec){ to, 16 * PAGE }, 1, 0) == 16 * PAGE);
    CHECK(holds(to, 16 * PAGE, 1));
}

CASE(parent_reads_and_writes_a_child_just_made)
{
    char *p = evicted(1), *own = map(SIZE);
    struct gate done = gate_new();
    pid_t child = fork();
    if (!child) {
        CHECK(close(done.ends[1]) == 0);
        gate_wait(done);
        _exit(!holds(p, SIZE, 2));
    }
    struct iovec local = { own, SIZE }, remote = { p, SIZE };
    CHECK(process_vm_readv(child, &local, 1, &remote, 1, 0) == SIZE && holds(own, SIZE, 1));
    fill(own, SIZE, 2);
    CHECK(process_vm_writev(child, &local, 1, &remote, 1, 0) == SIZE);
    gate_open(done);
    reap(child);
}

CASE(posix_asynchronous_read)
{
    struct aiocb request = { .aio_fildes = file_holding(1, 0), .aio_buf = evicted(2), .aio_nbytes = SIZE };
    CHECK(aio_read(&request) == 0);
    push_out();
    CHECK(aio_suspend((const struct aiocb *[]){ &request }, 1, NULL) == 0 && aio_return(&request) == SIZE);
    CHECK(holds((void *)request.aio_buf, SIZE, 1));
}

CASE(kernel_asynchronous_direct_read)
{
    aio_context_t context = 0;
    struct io_event event;
    int file = file_holding(1, O_DIRECT);
    char *to = evicted(2);
    struct iocb request = { .aio_fildes = (uint32_t)file, .aio_buf = (uintptr_t)to, .aio_nbytes = SIZE };
    NEEDS(syscall(SYS_io_setup, 1, &context) == 0, "kernel AIO");
    CHECK(syscall(SYS_io_submit, context, 1L, (struct iocb *[]){ &request }) == 1);
    push_out();
    CHECK(syscall(SYS_io_getevents, context, 1L, 1L, &event, NULL) == 1 && event.res == SIZE);
    CHECK(holds(to, SIZE, 1));
}

static struct io_uring ring;

static struct io_uring_sqe *next_entry(void)
{
    NEEDS(ring.ring_fd || io_uring_queue_init(4, &ring, 0) == 0, "io_uring");
    return io_uring_get_sqe(&ring);
}

static int complete_after_pushing_out(void)
{
    struct io_uring_cqe *completion;
    CHECK(io_uring_submit(&ring) == 1);
    push_out();
    CHECK(io_uring_wait_cqe(&ring, &completion) == 0);
    int result = completion->res;
    io_uring_cqe_seen(&ring, completion);
    return result;
}

static void check_ring_read(int file_flags, unsigned entry_flags)
{
    int file = file_holding(1, file_flags);
    char *to = evicted(2);
    struct io_uring_sqe *entry = next_entry();
    io_uring_prep_read(entry, file, to, SIZE, 0);
    io_uring_sqe_set_flags(entry, entry_flags);
    CHECK(complete_after_pushing_out() == SIZE && holds(to, SIZE, 1));
}

CASE(ring_direct_read)
{
    check_ring_read(O_DIRECT, 0);
}

CASE(ring_read_by_a_kernel_worker)
{
    check_ring_read(0, IOSQE_ASYNC);
}

static void check_registered_buffer(void (*disturb)(char *buffer))
{
    int file = file_holding(1, 0);
    char *buffer = evicted(2);
    struct io_uring_sqe *entry = next_entry();
    CHECK(io_uring_register_buffers(&ring, &(struct iovec){ buffer, HALF }, 1) == 0);
    disturb(buffer);
    io_uring_prep_read_fixed(entry, file, buffer, HALF, 0, 0);
    CHECK(complete_after_pushing_out() == HALF && holds(buffer, HALF, 1));
    io_uring_prep_write_fixed(next_entry(), file, fill(buffer, HALF, 3), HALF, 0, 0);
    CHECK(complete_after_pushing_out() == HALF && io_uring_unregister_buffers(&ring) == 0);
    CHECK(pread(file, buffer + HALF, HALF, 0) == HALF && holds(buffer + HALF, HALF, 3));
    CHECK(holds(buffer, HALF, 3));
}

static void only_push_out(char *buffer)
{
    push_out();
    expect_evicted(buffer + HALF, HALF);
}

static void fork_a_reader(char *buffer)
{
    IN_CHILD ()
        CHECK(holds(buffer, SIZE, 2));
    only_push_out(buffer);
}

static void protect_for_a_while(char *buffer)
{
    CHECK(mprotect(buffer, HALF, PROT_READ) == 0);
    only_push_out(buffer);
    usleep(20000); /* Pages that could not leave are tried again a little later. */
    CHECK(mprotect(buffer, HALF, RW) == 0);
}

CASE(registered_buffer)
{
    check_registered_buffer(only_push_out);
}

CASE(registered_buffer_across_fork)
{
    check_registered_buffer(fork_a_reader);
}

CASE(registered_buffer_made_read_only)
{
    check_registered_buffer(protect_for_a_while);
}

CASE(untouched_buffer_is_registered)
{
    int file = file_holding(1, 0);
    char *buffer = map(QUARTER);
    struct io_uring_sqe *entry = next_entry();
    CHECK(io_uring_register_buffers(&ring, &(struct iovec){ buffer, QUARTER }, 1) == 0);
    io_uring_prep_read_fixed(entry, file, buffer, QUARTER, 0, 0);
    CHECK(complete_after_pushing_out() == QUARTER && holds(buffer, QUARTER, 1));
}
