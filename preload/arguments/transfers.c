#include "preload/arguments/transfers.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "preload/arguments/bounce.h"
#include "preload/gate/program_memory.h"
#include "runtime/os/sys.h"

/* The first may be held by a call that blocks; the second may be copied through the gate's memory. */
#define STREAM_PIECE_BYTES (16 * PAGE_BYTES)
#define BOUNCE_PIECE_BYTES (64 * PAGE_BYTES)
#define MOST_BYTES ((uint64_t)0x7ffff000) /* that the kernel moves in one call */
#define NO_POSITION UINT64_MAX

enum form { FORM_BUFFER, FORM_VECTOR, FORM_MESSAGE };

/* The numbers are of arguments, and 0 where there is none. */
struct shape {
    enum form form;
    bool receives;
    uint8_t position, socket_flags, file_flags;
};

static const struct shape shapes[] = {
    [SYS_read] = { .form = FORM_BUFFER, .receives = true },
    [SYS_write] = { .form = FORM_BUFFER },
    [SYS_pread64] = { .form = FORM_BUFFER, .receives = true, .position = 3 },
    [SYS_pwrite64] = { .form = FORM_BUFFER, .position = 3 },
    [SYS_readv] = { .form = FORM_VECTOR, .receives = true },
    [SYS_writev] = { .form = FORM_VECTOR },
    [SYS_preadv] = { .form = FORM_VECTOR, .receives = true, .position = 3 },
    [SYS_pwritev] = { .form = FORM_VECTOR, .position = 3 },
    [SYS_preadv2] = { .form = FORM_VECTOR, .receives = true, .position = 3, .file_flags = 5 },
    [SYS_pwritev2] = { .form = FORM_VECTOR, .position = 3, .file_flags = 5 },
    [SYS_recvfrom] = { .form = FORM_BUFFER, .receives = true, .socket_flags = 3 },
    [SYS_sendto] = { .form = FORM_BUFFER, .socket_flags = 3 },
    [SYS_recvmsg] = { .form = FORM_MESSAGE, .receives = true, .socket_flags = 2 },
    [SYS_sendmsg] = { .form = FORM_MESSAGE, .socket_flags = 2 },
    [SYS_getrandom] = { .form = FORM_BUFFER, .receives = true },
};

enum medium {
    MEDIUM_WHOLE, /* the call must stay one, as for a datagram */
    MEDIUM_FILE,  /* no signal cuts a transfer short */
    MEDIUM_STREAM,
    MEDIUM_SOCKET,
};

struct transfer_call {
    struct loader *loader;
    const struct system_call *call;
    call_handler *make;
    struct shape shape;
    uint64_t flags; /* a socket's */
    struct msghdr message;

    enum medium medium;
    uint64_t sure_bytes; /* that a read will return */
    uint64_t bytes, done_bytes;
    uint32_t count, next;
    struct iovec parts[IOV_MAX]; /* from `next` on, what is left */
};

/* False if the kernel will refuse the call for its arguments. */
static bool read_parts(struct transfer_call *transfer)
{
    const uint64_t *value = transfer->call->value + (transfer->call->number != SYS_getrandom);
    uint64_t vector = value[0], count = (uint32_t)value[1];
    if (transfer->shape.form == FORM_MESSAGE) {
        struct msghdr *message = &transfer->message;
        enum call_use use = transfer->shape.receives ? USE_CALL_WRITES : USE_CALL_READS;
        if (!program_read(message, value[0], sizeof *message) ||
            (transfer->shape.receives && !program_write(value[0] + offsetof(struct msghdr, msg_flags),
                                                        &message->msg_flags, sizeof message->msg_flags)))
            return false;
        load_range(transfer->loader, (uint64_t)message->msg_name,
                   min_u64(message->msg_namelen, sizeof(struct sockaddr_storage)), use);
        load_range(transfer->loader, (uint64_t)message->msg_control,
                   min_u64(message->msg_controllen, INT32_MAX), use);
        vector = (uint64_t)message->msg_iov;
        count = message->msg_iovlen;
    }
    if (transfer->shape.form == FORM_BUFFER) {
        transfer->parts[0] = (struct iovec){ (void *)value[0], value[1] };
        count = 1;
    } else if (count > IOV_MAX ||
               (count && !program_read(transfer->parts, vector, count * sizeof(struct iovec)))) {
        return false;
    }
    transfer->count = (uint32_t)count;
    for (struct iovec *part = transfer->parts; part < transfer->parts + count; part++) {
        if (part->iov_len > ADDRESS_END - min_u64((uint64_t)part->iov_base, ADDRESS_END))
            return false;
        part->iov_len = min_u64(part->iov_len, MOST_BYTES - transfer->bytes);
        transfer->bytes += part->iov_len;
    }
    return true;
}

static bool is_stream_socket(uint64_t descriptor)
{
    int type = 0, protocol = 0;
    socklen_t bytes = sizeof type;
    enum { PROTOCOL_SCTP = 132 }; /* keeps the bounds of messages */
    sys_call(SYS_getsockopt, descriptor, SOL_SOCKET, SO_TYPE, &type, &bytes);
    sys_call(SYS_getsockopt, descriptor, SOL_SOCKET, SO_PROTOCOL, &protocol, &bytes);
    return type == SOCK_STREAM && protocol != PROTOCOL_SCTP;
}

static uint64_t given_position(const struct transfer_call *transfer)
{
    return transfer->shape.position ? transfer->call->value[transfer->shape.position] : NO_POSITION;
}

static uint64_t file_position(const struct transfer_call *transfer)
{
    uint64_t given = given_position(transfer);
    return given != NO_POSITION ? given
                                : (uint64_t)sys_call(SYS_lseek, transfer->call->value[0], 0, SEEK_CUR);
}

/* An append must not be parted by another writer's. A write that meets the limit on the size of files is
 * cut short there, where a piece that began at the limit would raise a signal. */
static enum medium examine_file(struct transfer_call *transfer, const struct stat *facts)
{
    enum { WRITE_APPENDS = 0x10, WRITE_IS_ATOMIC = 0x40 };
    const uint64_t *value = transfer->call->value;
    struct rlimit limit = { RLIM_INFINITY, RLIM_INFINITY };
    if (transfer->shape.receives) {
        transfer->sure_bytes = excess_u64((uint64_t)facts->st_size, file_position(transfer));
        return MEDIUM_FILE;
    }
    if (sys_call(SYS_fcntl, value[0], F_GETFL) & O_APPEND ||
        (transfer->shape.file_flags && value[transfer->shape.file_flags] & (WRITE_APPENDS | WRITE_IS_ATOMIC)))
        return MEDIUM_WHOLE;
    sys_call(SYS_prlimit64, 0, RLIMIT_FSIZE, NULL, &limit);
    uint64_t room = S_ISREG(facts->st_mode) && limit.rlim_cur != RLIM_INFINITY
                        ? excess_u64(limit.rlim_cur, file_position(transfer))
                        : 0;
    transfer->bytes = room ? min_u64(transfer->bytes, room) : transfer->bytes;
    return MEDIUM_FILE;
}

/* One call to a pipe or a socket returns no more than the kernel has kept, so that needs no pieces. */
static enum medium examine(struct transfer_call *transfer)
{
    enum { MEMORY_DEVICES = 1, LAST_ENDLESS_DEVICE = 9 }; /* null, zero, full, random and urandom */
    const uint64_t plain = MSG_DONTWAIT | MSG_NOSIGNAL | MSG_MORE | MSG_WAITALL | MSG_CMSG_CLOEXEC;
    uint64_t descriptor = transfer->call->value[0];
    struct stat facts = { 0 };
    if (transfer->call->number == SYS_getrandom)
        return MEDIUM_FILE;
    sys_call(SYS_fstat, descriptor, &facts);
    if (S_ISREG(facts.st_mode) || S_ISBLK(facts.st_mode))
        return examine_file(transfer, &facts);
    if (S_ISCHR(facts.st_mode) && facts.st_rdev >> 8 == MEMORY_DEVICES &&
        (facts.st_rdev & 0xff) <= LAST_ENDLESS_DEVICE)
        return MEDIUM_FILE;
    bool waits_for_all = (transfer->flags & (MSG_WAITALL | MSG_DONTWAIT)) == MSG_WAITALL &&
                         !transfer->message.msg_controllen &&
                         !(sys_call(SYS_fcntl, descriptor, F_GETFL) & O_NONBLOCK);
    if (S_ISSOCK(facts.st_mode))
        return !(transfer->flags & ~plain) && (!transfer->shape.receives || waits_for_all) &&
                       is_stream_socket(descriptor)
                   ? MEDIUM_SOCKET
                   : MEDIUM_WHOLE;
    return S_ISFIFO(facts.st_mode) && !transfer->shape.receives ? MEDIUM_STREAM : MEDIUM_WHOLE;
}

/* Once something has been moved, a signal ends the call only where it would have had to wait. */
static long go_on(const struct transfer_call *transfer, const struct system_call *call, struct iovec *parts,
                  uint32_t count)
{
    struct gate_thread *thread = transfer->loader->thread;
    struct msghdr message = { .msg_iov = parts, .msg_iovlen = count };
    if (transfer->medium == MEDIUM_FILE)
        return gate_call_now(call);
    if (transfer->medium == MEDIUM_STREAM)
        return gate_call(thread, call);
    struct system_call own = { transfer->shape.receives ? SYS_recvmsg : SYS_sendmsg,
                               { call->value[0], (uint64_t)&message, transfer->flags | MSG_NOSIGNAL, 0, 0,
                                 SYS_MARK } };
    long result = gate_call(thread, &own);
    own.value[2] |= MSG_DONTWAIT;
    return result == CALL_RESTART ? gate_call_now(&own) : result;
}

static long make_with(struct transfer_call *transfer, struct iovec *parts, uint32_t count)
{
    struct system_call call = *transfer->call;
    uint64_t *value = call.value + (call.number != SYS_getrandom);
    struct msghdr *message = &transfer->message;
    if (transfer->shape.form == FORM_MESSAGE) {
        message->msg_iov = parts;
        message->msg_iovlen = count;
        value[0] = (uint64_t)message;
    } else {
        value[0] = (uint64_t)(transfer->shape.form == FORM_BUFFER ? parts->iov_base : parts);
        value[1] = transfer->shape.form == FORM_BUFFER ? parts->iov_len : count;
    }
    if (given_position(transfer) != NO_POSITION)
        call.value[transfer->shape.position] += transfer->done_bytes;
    return transfer->done_bytes ? go_on(transfer, &call, parts, count)
                                : transfer->make(transfer->loader->thread, &call);
}

/* With MSG_TRUNC, a stream counts bytes that it does not write. */
static long move_parts(struct transfer_call *transfer, struct iovec *parts, uint32_t count, bool is_sure)
{
    bool receives = transfer->shape.receives;
    struct iovec own[IOV_MAX];
    if (!receives || is_sure || (transfer->flags & MSG_TRUNC && is_stream_socket(transfer->call->value[0]))) {
        for (uint32_t i = 0; i < count; i++)
            load_range(transfer->loader, (uint64_t)parts[i].iov_base, parts[i].iov_len,
                       receives ? USE_CALL_WRITES : USE_CALL_READS);
        return make_with(transfer, parts, count);
    }
    if (!bounce_begin(transfer->loader, parts, count, own))
        return make_with(transfer, parts, count);
    long result = make_with(transfer, own, count);
    return bounce_end(transfer->loader, parts, count, own, result < 0 ? 0 : (uint64_t)result) ? result
                                                                                              : -EFAULT;
}

/* Moves the next `bytes`, and steps past them. */
static long move_piece(struct transfer_call *transfer, uint64_t bytes, bool is_sure)
{
    struct iovec *first = transfer->parts + transfer->next, *last = first;
    for (; bytes > last->iov_len; last++)
        bytes -= last->iov_len;
    struct iovec rest = { (char *)last->iov_base + bytes, last->iov_len - bytes };
    last->iov_len = bytes;
    long result = move_parts(transfer, first, (uint32_t)(last - first) + 1, is_sure);
    *last = rest;
    transfer->next = (uint32_t)(last - transfer->parts);
    return result;
}

/* A pipe that polls as writable takes a page without waiting. */
static long top_up_pipe(struct transfer_call *transfer, uint64_t bytes)
{
    struct pollfd pipe = { .fd = (int)transfer->call->value[0], .events = POLLOUT };
    if (sys_call(SYS_poll, &pipe, 1, 0) != 1)
        return CALL_RESTART;
    transfer->medium = MEDIUM_FILE;
    long result = move_piece(transfer, bytes, false);
    transfer->medium = MEDIUM_STREAM;
    return result;
}

static long move_in_pieces(struct transfer_call *transfer)
{
    struct gate_thread *thread = transfer->loader->thread;
    while (transfer->done_bytes < transfer->bytes) {
        uint64_t sure = excess_u64(transfer->sure_bytes, transfer->done_bytes), most = load_most_bytes();
        /* A file never blocks for long, and larger pieces keep more of its transfers in one. */
        if (transfer->medium == MEDIUM_FILE)
            most = max_u64(most, STREAM_PIECE_BYTES);
        if (sure < transfer->bytes - transfer->done_bytes)
            sure = sure > BOUNCE_PIECE_BYTES ? page_floor(sure) : 0;
        bool is_sure = sure;
        bool tops_up =
            transfer->medium == MEDIUM_STREAM && transfer->done_bytes && thread->record.signal_waits;
        uint64_t bytes = tops_up                           ? PAGE_BYTES
                         : is_sure                         ? min_u64(sure, most)
                         : transfer->shape.receives        ? BOUNCE_PIECE_BYTES
                         : transfer->medium == MEDIUM_FILE ? most
                                                           : min_u64(most, STREAM_PIECE_BYTES);
        bytes = min_u64(bytes, transfer->bytes - transfer->done_bytes);
        long result = tops_up ? top_up_pipe(transfer, bytes) : move_piece(transfer, bytes, is_sure);
        program_release(thread);
        if (result < 0 && !transfer->done_bytes)
            return result;
        transfer->done_bytes += result < 0 ? 0 : (uint64_t)result;
        if (result != (long)bytes)
            break;
    }
    return (long)transfer->done_bytes;
}

/* The fields that the kernel writes, and no other. */
static bool return_header(uint64_t to, const struct msghdr *message)
{
#define RETURN(field)                                                                                        \
    program_write(to + offsetof(struct msghdr, field), &message->field, sizeof message->field)
    return (!message->msg_name || RETURN(msg_namelen)) && RETURN(msg_controllen) && RETURN(msg_flags);
}

long transfers_make(struct loader *loader, const struct system_call *call, call_handler *make)
{
    struct transfer_call transfer;
    transfer.loader = loader;
    transfer.call = call;
    transfer.make = make;
    transfer.shape = shapes[(uint32_t)call->number];
    transfer.flags = transfer.shape.socket_flags ? (uint32_t)call->value[transfer.shape.socket_flags] : 0;
    transfer.message.msg_controllen = 0;
    transfer.sure_bytes = transfer.bytes = transfer.done_bytes = transfer.next = 0;
    if (!read_parts(&transfer)) {
        if (transfer.shape.form == FORM_MESSAGE)
            load_message(loader, call->value[1], USE_CALL_READS);
        else if (transfer.shape.form == FORM_VECTOR)
            load_vector(loader, call->value[1], call->value[2], 0, USE_CALL_READS);
        else if (call->number == SYS_getrandom || transfer.shape.socket_flags)
            load_range(loader, call->value[call->number != SYS_getrandom], MOST_BYTES, USE_CALL_READS);
        return make(loader->thread, call);
    }
    bool is_small =
        transfer.shape.receives
            ? transfer.bytes <= load_most_bytes() && !bounce_is_worth_it(transfer.parts, transfer.count)
            : transfer.bytes <= min_u64(load_most_bytes(), STREAM_PIECE_BYTES);
    transfer.medium = is_small || transfer.bytes <= PAGE_BYTES ? MEDIUM_WHOLE : examine(&transfer);
    long result = transfer.medium == MEDIUM_WHOLE
                      ? move_parts(&transfer, transfer.parts, transfer.count, is_small)
                      : move_in_pieces(&transfer);
    bool returns_header = transfer.shape.form == FORM_MESSAGE && transfer.shape.receives && result >= 0;
    return returns_header && !return_header(call->value[1], &transfer.message) ? -EFAULT : result;
}
