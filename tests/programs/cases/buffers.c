/* System calls whose arguments lie in evicted pages. With --unprivileged, the kernel cannot wait for them. */
#include <liburing.h>
#include <net/if.h>
#include <netinet/in.h>
#include <poll.h>
#include <sys/epoll.h>
#include <sys/ioctl.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/time.h>
#include <sys/uio.h>

#include "tests/programs/case.h"

#define HUGE ((size_t)1 << 30)

/* A copy of the bytes in pages of its own, across the border between them. */
static void *far(const void *bytes, size_t size)
{
    return memcpy(map(2 * PAGE + size) + PAGE - 4, bytes, size);
}

#define FAR(type, ...) ((type *)far(&(type){ __VA_ARGS__ }, sizeof(type)))
#define FAR_TEXT(text) ((char *)far(text, sizeof(text)))

static int ends[2];

static void connect_ends(int type)
{
    CHECK(socketpair(AF_UNIX, type, 0, ends) == 0);
}

CASE(larger_than_the_capacity)
{
    int file = memfd_create("m", 0);
    char *from = evicted(1), *to = map(SIZE);
    CHECK(write(file, from, SIZE) == SIZE && pread(file, to, SIZE, 0) == SIZE);
    expect_evicted(to, SIZE);
    CHECK(holds(to, SIZE, 1));
}

CASE(path_and_result)
{
    char *path = FAR_TEXT("/dev/null");
    struct stat *result = FAR(struct stat, 0);
    push_out();
    CHECK(stat(path, result) == 0 && S_ISCHR(result->st_mode));
}

CASE(datagram_is_not_lost)
{
    connect_ends(SOCK_DGRAM);
    CHECK(write(ends[0], "one datagram", 13) == 13);
    char *text = FAR_TEXT("............");
    struct msghdr *message = FAR(struct msghdr, .msg_iov = FAR(struct iovec, text, 13), .msg_iovlen = 1);
    push_out();
    CHECK(recvmsg(ends[1], message, MSG_DONTWAIT) == 13 && !strcmp(text, "one datagram"));
}

CASE(large_datagram_stays_whole)
{
    const size_t bytes = 40 * PAGE;
    connect_ends(SOCK_SEQPACKET);
    char *from = evicted(1), *to = evicted(2);
    CHECK(write(ends[0], from, bytes) == (ssize_t)bytes && write(ends[0], from, bytes) == (ssize_t)bytes);
    CHECK(read(ends[1], to, SIZE) == (ssize_t)bytes && holds(to, bytes, 1));
    CHECK(recv(ends[1], to + bytes, 8 * PAGE, MSG_TRUNC) == (ssize_t)bytes && holds(to + bytes, 8 * PAGE, 1));
    CHECK(holds(to + 48 * PAGE, HALF, seed_at(2, 48 * PAGE)));
}

CASE(batch_of_datagrams)
{
    struct mmsghdr batch[3] = { 0 };
    char *to = map(3 * SIZE);
    connect_ends(SOCK_DGRAM);
    for (size_t i = 0; i < 3; i++)
        batch[i].msg_hdr =
            (struct msghdr){ .msg_iov = FAR(struct iovec, FAR_TEXT("abc"), 2 + i), .msg_iovlen = 1 };
    struct mmsghdr *sent = far(batch, sizeof batch);
    for (size_t i = 0; i < 3; i++)
        batch[i].msg_hdr.msg_iov = FAR(struct iovec, to + i * SIZE, SIZE);
    struct mmsghdr *got = far(batch, sizeof batch);
    push_out();
    CHECK(sendmmsg(ends[0], sent, 2, 0) == 2 && sent[1].msg_len == 3);
    CHECK(recvmmsg(ends[1], got, 3, MSG_DONTWAIT, NULL) == 2 && resident_pages(to, 3 * SIZE) < 32);
    CHECK(got[0].msg_len == 2 && !strcmp(to, "ab") && got[1].msg_len == 3 && !strcmp(to + SIZE, "abc"));
    CHECK(got[1].msg_hdr.msg_iov == batch[1].msg_hdr.msg_iov);
}

static void *write_later(void *unused)
{
    usleep(50000);
    push_out();
    CHECK(write(ends[1], "late", 5) == 5);
    return unused;
}

CASE(blocked_while_others_evict)
{
    char *text = FAR_TEXT("....");
    CHECK(pipe(ends) == 0);
    start_thread(write_later, NULL);
    CHECK(read(ends[0], text, 5) == 5 && !strcmp(text, "late"));
}

static void *read_a_word(void *buffer)
{
    CHECK(read(ends[0], buffer, 16 * PAGE) == 8);
    return NULL;
}

CASE(blocked_readers_keep_little)
{
    enum { READERS = 16 };
    pthread_t readers[READERS];
    char *p = evicted(1);
    connect_ends(SOCK_DGRAM);
    for (size_t i = 0; i < READERS; i++)
        readers[i] = start_thread(read_a_word, p + i * 16 * PAGE);
    usleep(50000);
    push_out();
    CHECK(resident_pages(p, SIZE) < 32 || !is_paged());
    for (size_t i = 0; i < READERS; i++)
        CHECK(write(ends[1], "7 bytes", 8) == 8);
    for (size_t i = 0; i < READERS; i++)
        join(readers[i]);
    CHECK(!strcmp(p + HALF, "7 bytes") && holds(p + 8, PAGE, seed_at(1, 8)));
}

CASE(short_read_loads_only_what_it_returns)
{
    int file = memfd_create("m", 0);
    char *to = mmap(NULL, HUGE, RW, ANON | MAP_NORESERVE, -1, 0);
    CHECK(pipe(ends) == 0 && write(ends[1], "ten bytes", 10) == 10 && write(file, "ten bytes", 10) == 10);
    push_out();
    long before_kib = status_field("VmHWM");
    CHECK(read(ends[0], to, HUGE) == 10 && pread(file, to + 10, HUGE - 10, 0) == 10);
    CHECK(syscall(SYS_getdents64, open("/proc/self/ns", O_RDONLY), to + PAGE, HUGE / 2) > 0);
    CHECK(!strcmp(to + 10, "ten bytes") && status_field("VmHWM") < before_kib + 8192);
}

CASE(poll_and_ioctl)
{
    CHECK(pipe(ends) == 0 && write(ends[1], "abc", 3) == 3);
    struct pollfd *wanted = FAR(struct pollfd, ends[0], POLLIN, 0);
    struct epoll_event *event = FAR(struct epoll_event, EPOLLIN, { .u32 = 7 });
    struct epoll_event *events = (struct epoll_event *)evicted(1);
    int *waiting = FAR(int, 0), poller = epoll_create1(0);
    push_out();
    CHECK(poll(wanted, 1, 0) == 1 && wanted->revents == POLLIN);
    CHECK(ioctl(ends[0], FIONREAD, waiting) == 0 && *waiting == 3);
    CHECK(epoll_ctl(poller, EPOLL_CTL_ADD, ends[0], event) == 0);
    CHECK(epoll_wait(poller, events, 50000, 0) == 1 && events->data.u32 == 7);
}

CASE(status_of_a_child_is_not_lost)
{
    char *const *arguments = far((char *[]){ FAR_TEXT("sh"), FAR_TEXT("-c"), FAR_TEXT("exit $N"), NULL }, 32);
    char *const *environment = far((char *[]){ FAR_TEXT("N=7"), NULL }, 16);
    char *path = FAR_TEXT("/bin/sh");
    int *status = FAR(int, 0);
    struct rusage *usage = FAR(struct rusage, .ru_maxrss = 0);
    push_out();
    pid_t child = fork();
    if (!child)
        _exit(execve(path, arguments, environment));
    CHECK(wait4(child, status, 0, usage) == child && WEXITSTATUS(*status) == 7 && usage->ru_maxrss > 0);
}

CASE(bad_pointer_is_still_efault)
{
    char *gone = vacancy(PAGE);
    push_out();
    FAILS(read(open("/dev/zero", O_RDONLY), gone, 8), EFAULT);
}

CASE(room_that_cannot_be_written_loses_nothing)
{
    char *p = evicted(1), text[4];
    CHECK(pipe(ends) == 0 && write(ends[1], "abc", 4) == 4 && mprotect(p, QUARTER, PROT_READ) == 0);
    FAILS(read(ends[0], p, QUARTER), EFAULT);
    CHECK(read(ends[0], text, 4) == 4 && !strcmp(text, "abc") && holds(p, SIZE, 1));
    int file = memfd_create("m", 0);
    CHECK(write(file, p, SIZE) == SIZE && mprotect(p + HALF + 3 * PAGE, PAGE, PROT_READ) == 0);
    CHECK(pread(file, p + HALF, HALF, 0) == 3 * PAGE && holds(p + HALF, 3 * PAGE, 1));
}

static void do_nothing(int signal)
{
    (void)signal;
}

CASE(signals_do_not_cut_a_file_transfer_short)
{
    int file = memfd_create("m", 0);
    char *from = evicted(1), *to = evicted(2);
    CHECK(sigaction(SIGALRM, &(struct sigaction){ .sa_handler = do_nothing }, NULL) == 0);
    CHECK(setitimer(ITIMER_REAL, &(struct itimerval){ { 0, 1000 }, { 0, 1000 } }, NULL) == 0);
    CHECK(write(file, from, SIZE) == SIZE && pread(file, to, SIZE, 0) == SIZE);
    CHECK(setitimer(ITIMER_REAL, &(struct itimerval){ 0 }, NULL) == 0 && holds(to, SIZE, 1));
}

CASE(write_stops_at_the_limit_on_files)
{
    char *from = evicted(1);
    IN_CHILD () {
        CHECK(setrlimit(RLIMIT_FSIZE, &(struct rlimit){ HALF, HALF }) == 0);
        CHECK(write(memfd_create("m", 0), from, SIZE) == HALF);
    }
}

CASE(read_of_a_ring_waits_while_others_evict)
{
    struct io_uring ring;
    struct io_uring_cqe *completion;
    char *text = FAR_TEXT("....");
    NEEDS(io_uring_queue_init(4, &ring, 0) == 0, "io_uring");
    CHECK(pipe(ends) == 0);
    io_uring_prep_readv(io_uring_get_sqe(&ring), ends[0], FAR(struct iovec, text, 5), 1, 0);
    push_out();
    CHECK(io_uring_submit(&ring) == 1);
    write_later(NULL);
    CHECK(io_uring_wait_cqe(&ring, &completion) == 0 && completion->res == 5 && !strcmp(text, "late"));
    CHECK(io_uring_get_events(&ring) == 0);
    push_out();
    CHECK(!resident_pages(text, PAGE) || !is_paged());
}

/* The request's struct points to another, and memtide does not know that. */
CASE(unknown_ioctl)
{
    enum { ETHTOOL = 0x8946, GET_OFFLOAD = 0x23 };
    int socket_ = socket(AF_INET, SOCK_DGRAM, 0);
    char *old = evicted(1), *untouched = map(SIZE);
    for (int round = 0; round < 2; round++) {
        uint32_t *answer = (uint32_t *)(untouched + (size_t)(1 + 2 * round) * PAGE - 4);
        *answer = GET_OFFLOAD;
        struct ifreq *request = FAR(struct ifreq, .ifr_name = "lo", .ifr_data = (char *)answer);
        push_out();
        CHECK(ioctl(socket_, ETHTOOL, request) == 0);
        push_out();
        expect_evicted(old, SIZE);
        CHECK(answer[1] == 1 && holds(old, SIZE, 1));
    }
}

CASE(buffer_that_a_ring_chooses)
{
    struct io_uring ring;
    struct io_uring_cqe *completion;
    char *old = evicted(1), *room = map(SIZE);
    NEEDS(io_uring_queue_init(4, &ring, 0) == 0, "io_uring");
    CHECK(pipe(ends) == 0);
    io_uring_prep_provide_buffers(io_uring_get_sqe(&ring), room, PAGE, 1, 1, 0);
    struct io_uring_sqe *entry = io_uring_get_sqe(&ring);
    io_uring_prep_read(entry, ends[0], NULL, PAGE, 0);
    entry->flags = IOSQE_BUFFER_SELECT;
    entry->buf_group = 1;
    CHECK(io_uring_submit(&ring) == 2);
    char *new = fill(map(SIZE), SIZE, 2);
    IN_CHILD () {
        push_out();
        expect_evicted(new, SIZE);
        CHECK(holds(new, SIZE, 2) && holds(old, SIZE, 1));
    }
    CHECK(write(ends[1], "late", 5) == 5 && io_uring_wait_cqe_nr(&ring, &completion, 2) == 0);
    CHECK(io_uring_get_events(&ring) == 0 && !strcmp(room, "late"));
    push_out();
    expect_evicted(new, SIZE);
    CHECK(holds(new, SIZE, 2) && holds(old, SIZE, 1) && !strcmp(room, "late"));
}
