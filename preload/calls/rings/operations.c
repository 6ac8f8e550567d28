#include "preload/calls/rings/operations.h"

#include <netinet/tcp.h>
#include <sys/epoll.h>
#include <sys/socket.h>
#include <sys/stat.h>

#include "preload/arguments/held_reads.h"
#include "preload/arguments/nested.h"
#include "preload/calls/rings/ledger.h"
#include "preload/calls/sockets.h"
#include "runtime/os/sys.h"

/* By number, since most are newer than some systems' headers. */
/* clang-format off */
enum opcode {
    NOP, READV, WRITEV, FSYNC, READ_FIXED, WRITE_FIXED, POLL_ADD, POLL_REMOVE, SYNC_FILE_RANGE, SENDMSG,
    RECVMSG, TIMEOUT, TIMEOUT_REMOVE, ACCEPT, ASYNC_CANCEL, LINK_TIMEOUT, CONNECT, FALLOCATE, OPENAT, CLOSE,
    FILES_UPDATE, STATX, READ, WRITE, FADVISE, MADVISE, SEND, RECV, OPENAT2, EPOLL_CTL, SPLICE,
    PROVIDE_BUFFERS, REMOVE_BUFFERS, TEE, SHUTDOWN, RENAMEAT, UNLINKAT, MKDIRAT, SYMLINKAT, LINKAT, MSG_RING,
    FSETXATTR, SETXATTR, FGETXATTR, GETXATTR, SOCKET, URING_CMD, SEND_ZC, SENDMSG_ZC, READ_MULTISHOT, WAITID,
    FUTEX_WAITS, FUTEX_WAKES, FUTEX_WAITS_FOR_ANY, FIXED_FD_INSTALL, FTRUNCATE, BIND, LISTEN, RECV_ZC,
    EPOLL_WAIT, READV_FIXED, WRITEV_FIXED, PIPE
};

enum registration {
    BUFFERS, UNREGISTER_BUFFERS, FILES, UNREGISTER_FILES, EVENTFD, UNREGISTER_EVENTFD, UPDATE_FILES,
    EVENTFD_ASYNC, PROBE, PERSONALITY, UNREGISTER_PERSONALITY, RESTRICTIONS, ENABLE_RINGS, TAGGED_FILES,
    UPDATE_TAGGED_FILES, TAGGED_BUFFERS, UPDATE_BUFFERS, WORKER_CORES, UNREGISTER_WORKER_CORES, MOST_WORKERS,
    RING_DESCRIPTORS, UNREGISTER_RING_DESCRIPTORS, BUFFER_RING, LAST_FLAT = 31
};
/* clang-format on */

_Static_assert((int)MADVISE == IORING_OP_MADVISE && (int)LINKAT == IORING_OP_LINKAT, "the kernel's order");

/* The fields past the end of the first version of an entry. */
struct entry_end {
    uint16_t buffer_index, personality, address_bytes, unused;
    uint64_t third_address, last;
};

static void load_transfer(struct loader *loader, const struct io_uring_sqe *entry,
                          const struct entry_end *end)
{
    enum { SENDS_VECTOR = 1 << 5 };
    enum opcode opcode = entry->opcode;
    enum call_use use = opcode == READV || opcode == READ || opcode == RECV || opcode == RECVMSG
                            ? USE_CALL_WRITES
                            : USE_CALL_READS;
    bool sends = opcode == SEND || opcode == SEND_ZC;
    if (opcode == SENDMSG || opcode == RECVMSG || opcode == SENDMSG_ZC)
        load_message(loader, entry->addr, use);
    else if (opcode == READV || opcode == WRITEV || (sends && entry->ioprio & SENDS_VECTOR))
        load_vector(loader, entry->addr, entry->len, INT32_MAX, use);
    else
        load_range(loader, entry->addr, entry->len, use);
    if (sends)
        load_range(loader, entry->off, end->address_bytes, USE_CALL_READS);
    else if (opcode == READV || opcode == WRITEV || opcode == READ || opcode == WRITE)
        loader->is_lost |= end->last != 0; /* it has attributes */
}

static void load_names(struct loader *loader, const struct io_uring_sqe *entry, const struct entry_end *end)
{
    enum opcode opcode = entry->opcode;
    load_text(loader, entry->addr, PATH_MAX);
    if (opcode == RENAMEAT || opcode == SYMLINKAT || opcode == LINKAT)
        load_text(loader, entry->off, PATH_MAX);
    if (opcode == SETXATTR || opcode == GETXATTR)
        load_text(loader, end->third_address, PATH_MAX);
    if (opcode == STATX)
        load_range(loader, entry->off, sizeof(struct statx), USE_CALL_WRITES);
    if (opcode == OPENAT2 || (opcode >= FSETXATTR && opcode <= GETXATTR))
        load_range(loader, entry->off, entry->len, USE_CALL_WRITES);
}

/* A program adds buffers to a ring of buffers without a call, so any memory may be chosen. */
void operations_load(struct loader *loader, const struct io_uring_sqe *entry)
{
    struct entry_end end;
    __builtin_memcpy(&end, (const char *)entry + sizeof *entry - sizeof end, sizeof end);
    loader->is_lost = entry->flags & IOSQE_BUFFER_SELECT;
    /* clang-format off */
    switch ((enum opcode)entry->opcode) {
    case READV: case WRITEV: case READ: case WRITE: case SEND: case RECV: case SEND_ZC: case SENDMSG:
    case RECVMSG: case SENDMSG_ZC:
        load_transfer(loader, entry, &end);
        break;
    case OPENAT: case OPENAT2: case STATX: case RENAMEAT ... LINKAT: case FSETXATTR ... GETXATTR:
        load_names(loader, entry, &end);
        break;
    case TIMEOUT: case LINK_TIMEOUT: case EPOLL_CTL: case FUTEX_WAITS: case FUTEX_WAKES: case PIPE:
        load_range(loader, entry->addr, sizeof(struct timespec), USE_CALL_READS);
        break;
    case TIMEOUT_REMOVE:
        load_range(loader, entry->off, sizeof(struct timespec), USE_CALL_READS);
        break;
    case ACCEPT:
        load_address(loader, entry->addr, entry->off);
        break;
    case CONNECT: case BIND:
        load_range(loader, entry->addr, min_u64(entry->off, sizeof(struct sockaddr_storage)), USE_CALL_READS);
        break;
    case FILES_UPDATE:
        load_range(loader, entry->addr, entry->len * sizeof(int), USE_CALL_WRITES);
        break;
    case WAITID:
        load_range(loader, entry->off, sizeof(siginfo_t), USE_CALL_WRITES);
        break;
    case FUTEX_WAITS_FOR_ANY:
        nested_load_futex_waitv(loader, (const uint64_t[]){ entry->addr, entry->len });
        break;
    case EPOLL_WAIT:
        load_range(loader, entry->addr, entry->len * sizeof(struct epoll_event), USE_CALL_WRITES);
        break;
    case READV_FIXED: case WRITEV_FIXED:
        load_vector(loader, entry->addr, entry->len, 0, USE_CALL_READS);
        break;
    case NOP: case FSYNC ... SYNC_FILE_RANGE: case ASYNC_CANCEL: case FALLOCATE: case CLOSE: case FADVISE:
    case MADVISE: case SPLICE ... SHUTDOWN: case MSG_RING: case SOCKET: case FIXED_FD_INSTALL: case FTRUNCATE:
    case LISTEN:
        break;
    default:
        loader->is_lost = true;
    }
    /* clang-format on */
}

/* A read that waits is made again when its bytes come, and the socket may have TLS by then. */
void operations_note_tls(bool was_suspected)
{
    sockets_note(SOCKET_CIPHER);
    if (!was_suspected && !gate_is_unprivileged())
        ledger_expose_all(RECV);
}

static bool is_local_socket(int descriptor)
{
    int domain = AF_UNIX;
    sys_call(SYS_getsockopt, descriptor, SOL_SOCKET, SO_DOMAIN, &domain, &(socklen_t){ sizeof domain });
    return domain == AF_UNIX;
}

/* The descriptors that a message brings are not looked at, since it may be long before the next call. */
void operations_note_sockets(const struct io_uring_sqe *entry)
{
    enum { SETS_OPTION = 3 };
    const uint64_t layer_option = (uint64_t)TCP_ULP << 32 | SOL_TCP;
    if (entry->opcode == SOCKET)
        sockets_note(held_reads_kind_of_new(entry->fd, (int)entry->off));
    if (entry->opcode == RECVMSG && (entry->flags & IOSQE_FIXED_FILE || is_local_socket(entry->fd)))
        sockets_note(SOCKET_CIPHER);
    if (entry->opcode == URING_CMD && (uint32_t)entry->off == SETS_OPTION && entry->addr == layer_option)
        operations_note_tls(held_reads_suspect_streams());
}

/* Another process may have registered any file with a ring that they share. */
bool operations_is_held_read(const struct io_uring_sqe *entry, bool is_ring_shared)
{
    enum opcode opcode = entry->opcode;
    if (opcode != READ && opcode != READV && opcode != RECV && opcode != RECVMSG && opcode != READ_MULTISHOT)
        return false;
    return entry->flags & IOSQE_FIXED_FILE ? is_ring_shared || held_reads_needs_for_any_file()
                                           : held_reads_needs_later(entry->fd);
}

static void lend(struct loader *loader, uint64_t start, uint64_t bytes)
{
    gate_request(
        REQUEST(REQUEST_ADVISED, page_floor(start), page_ceiling(start + bytes), false, REGION_LENT));
    load_range(loader, start, bytes, USE_CALL_WRITES);
}

static void load_buffers(struct loader *loader, uint64_t buffers, uint32_t count)
{
    enum { MOST_BUFFERS = 1 << 14 };
    const uint64_t most_bytes = (uint64_t)1 << 30;
    struct iovec buffer;
    for (uint32_t i = 0; i < count && count <= MOST_BUFFERS; i++)
        if (load_copy(loader, &buffer, buffers + i * sizeof buffer, sizeof buffer) &&
            buffer.iov_len <= most_bytes)
            lend(loader, (uint64_t)buffer.iov_base, buffer.iov_len);
}

static void load_table(struct loader *loader, bool of_buffers, uint64_t items, uint64_t tags, uint32_t count)
{
    load_range(loader, tags, count * sizeof(uint64_t), USE_CALL_READS);
    if (of_buffers)
        load_buffers(loader, items, count);
    else
        load_range(loader, items, count * sizeof(int), USE_CALL_READS);
}

/* Before Linux 6.5, a pin that lasts cannot wait for the pager with either kind of userfaultfd. */
void operations_load_registration(struct loader *loader, const uint64_t *value)
{
    enum { OPERATION_MASK = 0x7fffffff, ITEM_BYTES = 16, MOST_ITEMS = 256, MOST_FLAT_BYTES = 128 };
    struct io_uring_rsrc_register tagged;
    struct io_uring_rsrc_update2 update;
    struct {
        uint64_t address;
        uint32_t entries;
    } ring;
    uint32_t operation = value[1] & OPERATION_MASK, count = (uint32_t)value[3];
    uint64_t argument = value[2];
    if (operation == BUFFERS || operation == FILES) {
        load_table(loader, operation == BUFFERS, argument, 0, count);
        return;
    }
    load_range(loader, argument, MOST_FLAT_BYTES + min_u64(count, MOST_ITEMS) * ITEM_BYTES, USE_CALL_WRITES);
    if ((operation == TAGGED_BUFFERS || operation == TAGGED_FILES) &&
        load_copy(loader, &tagged, argument, sizeof tagged))
        load_table(loader, operation == TAGGED_BUFFERS, tagged.data, tagged.tags, tagged.nr);
    if ((operation == UPDATE_BUFFERS || operation == UPDATE_TAGGED_FILES) &&
        load_copy(loader, &update, argument, sizeof update))
        load_table(loader, operation == UPDATE_BUFFERS, update.data, update.tags, update.nr);
    if (operation == UPDATE_FILES &&
        load_copy(loader, &update, argument, sizeof(struct io_uring_rsrc_update)))
        load_table(loader, false, update.data, 0, count);
    if (operation == BUFFER_RING && load_copy(loader, &ring, argument, sizeof ring))
        load_range(loader, ring.address, min_u64(ring.entries, UINT16_MAX) * ITEM_BYTES, USE_CALL_WRITES);
    loader->is_lost = operation > LAST_FLAT;
}

void operations_load_wait(struct loader *loader, const uint64_t *value)
{
    enum { ARGUMENT_IS_REGISTERED = 1 << 6 };
    struct io_uring_getevents_arg wait;
    if (!(value[3] & IORING_ENTER_EXT_ARG)) {
        load_range(loader, value[4], sizeof(uint64_t), USE_CALL_READS);
    } else if (value[3] & ARGUMENT_IS_REGISTERED) {
        loader->is_lost = true;
    } else if (load_copy(loader, &wait, value[4], sizeof wait)) {
        load_range(loader, wait.sigmask, sizeof(uint64_t), USE_CALL_READS);
        load_range(loader, wait.ts, sizeof(struct timespec), USE_CALL_READS);
    }
}
