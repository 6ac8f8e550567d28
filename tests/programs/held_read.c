#include "tests/programs/held_read.h"

#include <dlfcn.h>
#include <linux/fuse.h>
#include <netinet/in.h>
#include <sched.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <sys/uio.h>

/* The mount hides this file, which every system has, from the case alone. */
#define MOUNT_POINT "/etc/passwd"

void enter_own_mounts(void)
{
    NEEDS(unshare(CLONE_NEWNS) == 0 && mount("none", "/", "none", MS_REC | MS_PRIVATE, NULL) == 0,
          "root, for a mount namespace");
}

static void reply(int device, const struct fuse_in_header *request, int error, void *body, size_t bytes)
{
    struct fuse_out_header header = { (uint32_t)(sizeof header + bytes), -error, request->unique };
    CHECK(writev(device, (struct iovec[]){ { &header, sizeof header }, { body, bytes } }, 2) == header.len);
}

/* Ends after the one read, or with the mount. */
static void serve(int device, const struct held_read *transfer)
{
    union {
        struct fuse_in_header header;
        char room[FUSE_MIN_READ_BUFFER];
    } request;
    struct fuse_init_out terms = { .major = FUSE_KERNEL_VERSION, .minor = FUSE_KERNEL_MINOR_VERSION };
    struct fuse_attr_out facts = { .attr = { .ino = 1, .size = HELD_BYTES, .mode = S_IFREG | 0444 } };
    struct fuse_open_out opened = { .open_flags = FOPEN_DIRECT_IO };
    /* Shared memory is not paged, so the server need not wait for room that the held pages take. */
    char *contents = mmap(NULL, HELD_BYTES, RW, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    while (read(device, &request, sizeof request) > 0)
        switch (request.header.opcode) {
        case FUSE_INIT:
            reply(device, &request.header, 0, &terms, sizeof terms);
            break;
        case FUSE_GETATTR:
            reply(device, &request.header, 0, &facts, sizeof facts);
            break;
        case FUSE_OPEN:
            reply(device, &request.header, 0, &opened, sizeof opened);
            break;
        case FUSE_READ:
            gate_open(transfer->asked);
            gate_wait(transfer->answer);
            reply(device, &request.header, 0, fill(contents, HELD_BYTES, HELD_SEED), HELD_BYTES);
            return;
        default:
            reply(device, &request.header, ENOSYS, NULL, 0);
        }
}

struct held_read held_read_new(void)
{
    struct held_read transfer = { .asked = gate_new(), .answer = gate_new(), .ended = gate_new() };
    char options[80];
    enter_own_mounts();
    int device = open("/dev/fuse", O_RDWR);
    snprintf(options, sizeof options, "fd=%d,rootmode=%o,user_id=0,group_id=0", device, S_IFREG);
    NEEDS(device >= 0 && mount("held", MOUNT_POINT, "fuse", 0, options) == 0, "FUSE");
    if (!fork()) {
        /* A case that fails must not leave its server waiting. */
        CHECK(close(transfer.answer.ends[1]) == 0);
        serve(device, &transfer);
        _exit(0);
    }
    CHECK(close(device) == 0);
    transfer.file = open(MOUNT_POINT, O_RDONLY);
    CHECK(transfer.file >= 0);
    return transfer;
}

long call_past_gate(long number, long first, long second, long third, long fourth)
{
    Dl_info library;
    if (!dladdr(dlsym(RTLD_DEFAULT, "memtide_interface"), &library))
        return syscall(number, first, second, third, fourth);
    const char *code = memmem(library.dli_fbase, SIZE, "\x0f\x05\xc3", 3);
    register long in_r10 __asm__("r10") = fourth;
    __asm__ volatile("sub $128, %%rsp; call *%4; add $128, %%rsp"
                     : "+a"(number)
                     : "D"(first), "S"(second), "d"(third), "b"(code), "r"(in_r10)
                     : "rcx", "r11", "memory");
    return number;
}

/* Where 9p is loaded the gate would hold the buffer, and the pager would never meet the transfer. Without a
 * permission the read needs the gate. */
static void *read_all(void *argument)
{
    struct held_read transfer = *(struct held_read *)argument;
    long bytes = is_paged_by("unprivileged")
                     ? pread(transfer.file, transfer.to, HELD_BYTES, 0)
                     : call_past_gate(SYS_pread64, transfer.file, (long)transfer.to, HELD_BYTES, 0);
    CHECK(bytes == HELD_BYTES);
    gate_open(transfer.ended);
    return NULL;
}

void held_read_start(struct held_read *transfer, char *to)
{
    transfer->to = to;
    start_thread(read_all, transfer);
    gate_wait(transfer->asked);
}

void held_read_finish(const struct held_read *transfer)
{
    gate_open(transfer->answer);
    gate_wait(transfer->ended);
}

void expect_gone_soon(const char *p, size_t bytes)
{
    for (int round = 0; is_paged() && resident_pages(p, bytes); round++) {
        CHECK(round < 1000);
        push_out();
        usleep(10000);
    }
}

struct gate connection_past_gate(void)
{
    struct sockaddr_in address = { .sin_family = AF_INET, .sin_addr = { htonl(INADDR_LOOPBACK) } };
    struct sockaddr *name = (struct sockaddr *)&address;
    int listener = (int)call_past_gate(SYS_socket, AF_INET, SOCK_STREAM, 0, 0);
    int caller = (int)call_past_gate(SYS_socket, AF_INET, SOCK_STREAM, 0, 0);
    CHECK(bind(listener, name, sizeof address) == 0 && listen(listener, 1) == 0);
    CHECK(getsockname(listener, name, &(socklen_t){ sizeof address }) == 0);
    CHECK(connect(caller, name, sizeof address) == 0);
    struct gate connection = { { accept(listener, NULL, NULL), caller } };
    CHECK(connection.ends[0] >= 0 && close(listener) == 0);
    return connection;
}

struct blocked_read {
    int from;
    char *to;
    _Atomic pid_t thread;
};

static void *read_a_byte(void *argument)
{
    struct blocked_read *blocked = argument;
    blocked->thread = gettid();
    CHECK(read(blocked->from, blocked->to, 1) == 1);
    return NULL;
}

static bool is_in_read(pid_t thread)
{
    char path[64], call[2] = "";
    snprintf(path, sizeof path, "/proc/self/task/%d/syscall", thread);
    int file = open(path, O_RDONLY);
    CHECK(read(file, call, sizeof call) == sizeof call && close(file) == 0);
    return !memcmp(call, "0 ", sizeof call);
}

bool read_is_held(struct gate line)
{
    struct blocked_read blocked = { .from = line.ends[0], .to = fill(map(PAGE), PAGE, 1) };
    pthread_t reader = start_thread(read_a_byte, &blocked);
    while (!blocked.thread || !is_in_read(blocked.thread))
        usleep(1000);
    push_out();
    bool is_held = resident_pages(blocked.to, PAGE);
    gate_open(line);
    join(reader);
    expect_gone_soon(blocked.to, PAGE);
    return is_held;
}
