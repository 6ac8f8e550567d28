/* However a process comes by a TCP socket, which may have kernel TLS, the buffers of its reads stay until
 * they end. The kernel need not have TLS: ciphers.c has the real thing. */
#include <liburing.h>
#include <linux/aio_abi.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <netinet/tcp.h>
#include <sched.h>
#include <stddef.h>
#include <sys/prctl.h>

#include "tests/programs/held_read.h"

enum { FIRST_INHERITED = 100 };

/* A filter makes the call succeed, and do nothing. */
static void pretend_tls(int end)
{
    struct sock_filter filter[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_setsockopt, 0, 1),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
    };
    struct sock_fprog program = { sizeof filter / sizeof *filter, filter };
    CHECK(prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0);
    CHECK(call_past_gate(SYS_seccomp, SECCOMP_SET_MODE_FILTER, 0, (long)&program, 0) == 0);
    CHECK(setsockopt(end, SOL_TCP, TCP_ULP, "tls", sizeof "tls") == 0);
}

CASE(own_socket)
{
    struct gate connection = connection_past_gate();
    CHECK(socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0) >= 0);
    CHECK(read_is_held(connection));
}

CASE(other_reads_are_left_alone)
{
    bool are_all_held = read_is_held(gate_new());
    CHECK(socket(AF_INET, SOCK_STREAM, 0) >= 0);
    struct gate local;
    CHECK(socketpair(AF_UNIX, SOCK_STREAM, 0, local.ends) == 0);
    CHECK(read_is_held(local) == are_all_held && read_is_held(gate_new()) == are_all_held);
}

CASE(inherited_socket)
{
    if (getenv("AFTER_EXEC")) {
        CHECK(read_is_held((struct gate){ { FIRST_INHERITED, FIRST_INHERITED + 1 } }));
        return;
    }
    struct gate connection = connection_past_gate();
    CHECK(dup2(connection.ends[0], FIRST_INHERITED) > 0 && dup2(connection.ends[1], FIRST_INHERITED + 1) > 0);
    CHECK(close(connection.ends[0]) == 0 && close(connection.ends[1]) == 0);
    CHECK(setenv("AFTER_EXEC", "1", 1) == 0 && execl("/proc/self/exe", "held_reads", __func__, NULL) == 0);
}

CASE(socket_taken_from_a_process)
{
    struct gate connection = connection_past_gate();
    long self = syscall(SYS_pidfd_open, getpid(), 0);
    connection.ends[0] = (int)syscall(SYS_pidfd_getfd, self, connection.ends[0], 0);
    CHECK(connection.ends[0] >= 0 && read_is_held(connection));
}

CASE(socket_of_a_process_with_the_same_descriptors)
{
    IN_PROCESS (syscall(SYS_clone, CLONE_FILES | SIGCHLD, 0, 0, 0, 0)) {
    }
    CHECK(read_is_held(connection_past_gate()));
}

static struct io_uring ring;

static void start_ring(void)
{
    NEEDS(io_uring_queue_init(4, &ring, 0) == 0, "io_uring");
}

static int next_result(void)
{
    struct io_uring_cqe *completion;
    CHECK(io_uring_submit(&ring) >= 0 && io_uring_wait_cqe(&ring, &completion) == 0);
    int result = completion->res;
    io_uring_cqe_seen(&ring, completion);
    return result;
}

enum receiver { BY_RECVMSG, BY_RECVMMSG, BY_RING };

/* The socket comes last: in the second message, after the credentials and after another descriptor. */
static void check_received(enum receiver receiver)
{
    struct gate connection = connection_past_gate();
    int pair[2], sent[2] = { gate_new().ends[0], connection.ends[0] };
    char byte = 0;
    _Alignas(struct cmsghdr) char control[CMSG_SPACE(sizeof(struct ucred)) + CMSG_SPACE(sizeof sent)];
    struct iovec part = { &byte, 1 };
    struct mmsghdr messages[] = { { .msg_hdr = { .msg_iov = &part, .msg_iovlen = 1 } },
                                  { .msg_hdr = {
                                        .msg_iov = &part, .msg_iovlen = 1, .msg_control = control } } };
    struct msghdr *last = &messages[1].msg_hdr;
    memcpy(control, &(struct cmsghdr){ CMSG_LEN(sizeof sent), SOL_SOCKET, SCM_RIGHTS },
           sizeof(struct cmsghdr));
    memcpy(control + CMSG_LEN(0), sent, sizeof sent);
    last->msg_controllen = CMSG_SPACE(sizeof sent);
    CHECK(socketpair(AF_UNIX, SOCK_DGRAM, 0, pair) == 0);
    CHECK(setsockopt(pair[0], SOL_SOCKET, SO_PASSCRED, &(int){ 1 }, sizeof(int)) == 0);
    CHECK(sendmmsg(pair[1], messages, 2, 0) == 2);
    last->msg_controllen = sizeof control;
    if (receiver == BY_RECVMMSG) {
        CHECK(recvmmsg(pair[0], messages, 2, 0, NULL) == 2);
    } else if (receiver == BY_RECVMSG) {
        CHECK(read(pair[0], &byte, 1) == 1 && recvmsg(pair[0], last, 0) == 1);
    } else {
        start_ring();
        io_uring_prep_recvmsg(io_uring_get_sqe(&ring), pair[0], last, 0);
        CHECK(read(pair[0], &byte, 1) == 1 && next_result() == 1);
    }
    memcpy(connection.ends, control + sizeof control - sizeof(int), sizeof(int));
    CHECK(connection.ends[0] != sent[1] && read_is_held(connection));
}

CASE(received_socket)
{
    check_received(BY_RECVMSG);
}

CASE(socket_received_in_a_batch)
{
    check_received(BY_RECVMMSG);
}

CASE(socket_received_through_a_ring)
{
    check_received(BY_RING);
}

CASE(socket_made_through_a_ring)
{
    struct gate connection = connection_past_gate();
    start_ring();
    io_uring_prep_socket(io_uring_get_sqe(&ring), AF_INET, SOCK_STREAM, 0, 0);
    CHECK(next_result() >= 0 && read_is_held(connection));
}

enum { RING_CHOOSES = 1, REGISTERED = 2, TLS_COMES_LATE = 4, RING_IS_SHARED = 8, TLS_BY_RING = 16 };

/* The kernel may refuse, which the gate cannot know before the operations that follow. */
static void ask_ring_for_tls(int end)
{
    enum { SETS_OPTION = 3 };
    io_uring_prep_rw(IORING_OP_URING_CMD, io_uring_get_sqe(&ring), end,
                     (void *)((uint64_t)TCP_ULP << 32 | SOL_TCP), 0, SETS_OPTION);
    CHECK(next_result() < 0);
}

static void check_ring_read(unsigned manner)
{
    struct gate connection = connection_past_gate();
    char *to = fill(map(PAGE), PAGE, 1);
    start_ring();
    if (manner & RING_IS_SHARED) {
        IN_CHILD ()
            CHECK(io_uring_register_files(&ring, connection.ends, 1) == 0);
    } else {
        CHECK(socket(AF_INET, SOCK_STREAM, 0) >= 0 &&
              io_uring_register_files(&ring, connection.ends, 1) == 0);
    }
    if (manner & TLS_BY_RING)
        ask_ring_for_tls(connection.ends[0]);
    else if (!(manner & (TLS_COMES_LATE | RING_IS_SHARED)))
        pretend_tls(connection.ends[0]);
    if (manner & RING_CHOOSES) {
        io_uring_prep_provide_buffers(io_uring_get_sqe(&ring), to, PAGE, 1, 0, 0);
        CHECK(next_result() == 0);
    }
    struct io_uring_sqe *entry = io_uring_get_sqe(&ring);
    io_uring_prep_recv(entry, manner & REGISTERED ? 0 : connection.ends[0], manner & RING_CHOOSES ? NULL : to,
                       PAGE, 0);
    entry->flags =
        (manner & RING_CHOOSES ? IOSQE_BUFFER_SELECT : 0) | (manner & REGISTERED ? IOSQE_FIXED_FILE : 0);
    CHECK(io_uring_submit(&ring) == 1);
    if (manner & TLS_COMES_LATE)
        pretend_tls(connection.ends[0]);
    fill(map(SIZE), SIZE, 2);
    CHECK(resident_pages(to, PAGE) == 1);
    CHECK(write(connection.ends[1], "late", 5) == 5 && next_result() == 5);
    CHECK(io_uring_get_events(&ring) == 0);
    expect_gone_soon(to, PAGE);
    CHECK(!strcmp(to, "late"));
}

CASE(read_through_a_ring)
{
    check_ring_read(0);
}

CASE(read_after_the_ring_asks_for_tls)
{
    check_ring_read(TLS_BY_RING);
}

CASE(read_from_a_registered_socket)
{
    check_ring_read(REGISTERED);
}

CASE(read_from_a_socket_that_a_child_registered)
{
    check_ring_read(REGISTERED | RING_IS_SHARED);
}

CASE(read_into_a_buffer_that_the_ring_chooses)
{
    check_ring_read(RING_CHOOSES);
}

CASE(read_that_waits_while_tls_comes)
{
    check_ring_read(RING_CHOOSES | TLS_COMES_LATE);
}

CASE(asynchronous_read)
{
    aio_context_t context = 0;
    struct io_event event;
    struct gate connection = connection_past_gate();
    char *to = fill(map(2 * PAGE), 2 * PAGE, 1);
    struct iovec part = { to + PAGE, PAGE };
    struct iocb plain = { .aio_fildes = (uint32_t)connection.ends[0],
                          .aio_buf = (uintptr_t)to,
                          .aio_nbytes = 4 };
    struct iocb vector = { .aio_lio_opcode = IOCB_CMD_PREADV,
                           .aio_fildes = plain.aio_fildes,
                           .aio_buf = (uintptr_t)&part,
                           .aio_nbytes = 1 };
    NEEDS(syscall(SYS_io_setup, 2, &context) == 0, "kernel AIO");
    pretend_tls(connection.ends[0]);
    CHECK(write(connection.ends[1], "one\0two", 8) == 8);
    CHECK(syscall(SYS_io_submit, context, 2L, (struct iocb *[]){ &plain, &vector }) == 2);
    push_out();
    CHECK(resident_pages(to, 2 * PAGE) == 2);
    CHECK(syscall(SYS_io_getevents, context, 1L, 1L, &event, NULL) == 1);
    CHECK(!strcmp(to, "one") && !strcmp(to + PAGE, "two"));
}

CASE(every_read_beside_an_unsafe_driver)
{
    CHECK(read_is_held(gate_new()) || !getenv("HAS_UNSAFE_DRIVER"));
}
