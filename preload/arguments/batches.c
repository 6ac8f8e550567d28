#include "preload/arguments/batches.h"

#include <sys/mman.h>
#include <sys/socket.h>

#include "preload/arguments/bounce.h"
#include "preload/gate/program_memory.h"
#include "runtime/os/sys.h"

static void load_all(struct loader *loader, const uint64_t *value, enum call_use use)
{
    uint64_t count = min_u64((uint32_t)value[2], IOV_MAX);
    load_range(loader, value[1], count * sizeof(struct mmsghdr), USE_CALL_WRITES);
    for (uint64_t i = 0; i < count; i++)
        load_message(loader, value[1] + i * sizeof(struct mmsghdr), use);
}

void batches_load_sent(struct loader *loader, const uint64_t *value)
{
    load_all(loader, value, USE_CALL_READS);
}

enum { MOST_PARTS = IOV_MAX };

/* Lists the parts of all the messages, and loads the rest of each. False if there are too many to list. */
static bool gather(struct loader *loader, uint64_t headers, uint32_t count, struct iovec *parts,
                   uint32_t *part_count)
{
    struct msghdr message;
    for (uint64_t i = 0; i < count; i++) {
        if (!program_read(&message, headers + i * sizeof(struct mmsghdr), sizeof message) ||
            message.msg_iovlen > MOST_PARTS - *part_count ||
            !program_read(parts + *part_count, (uint64_t)message.msg_iov, message.msg_iovlen * sizeof *parts))
            return false;
        *part_count += (uint32_t)message.msg_iovlen;
        load_range(loader, (uint64_t)message.msg_name,
                   min_u64(message.msg_namelen, sizeof(struct sockaddr_storage)), USE_CALL_WRITES);
        load_range(loader, (uint64_t)message.msg_control, min_u64(message.msg_controllen, INT32_MAX),
                   USE_CALL_WRITES);
    }
    for (uint32_t i = 0; i < *part_count; i++)
        if (parts[i].iov_len > INT32_MAX)
            return false;
    return *part_count;
}

/* Copies a received message, and its header but for the pointer to its parts. */
static bool scatter(uint64_t to, struct mmsghdr received, const struct iovec *parts)
{
    const struct iovec *own = received.msg_hdr.msg_iov;
    for (uint64_t i = 0, left = received.msg_len, bytes; i < received.msg_hdr.msg_iovlen; i++, left -= bytes)
        if ((bytes = min_u64(left, own[i].iov_len)) &&
            !program_write((uint64_t)parts[i].iov_base, own[i].iov_base, bytes))
            return false;
    return program_read(&received.msg_hdr.msg_iov, to + offsetof(struct msghdr, msg_iov), sizeof(void *)) &&
           program_write(to, &received, sizeof received);
}

long batches_receive(struct loader *loader, const struct system_call *call, call_handler *make)
{
    struct gate_thread *thread = loader->thread;
    uint32_t count = (uint32_t)min_u64((uint32_t)call->value[2], IOV_MAX), part_count = 0;
    struct iovec parts[MOST_PARTS], own[MOST_PARTS];
    struct mmsghdr *headers = NULL;
    long room = -ENOMEM;
    if (call->value[3] & MSG_TRUNC || !gather(loader, call->value[1], count, parts, &part_count) ||
        !bounce_begin(loader, parts, part_count, own) ||
        sys_failed(room = sys_mmap(0, count * sizeof *headers, PROT_READ | PROT_WRITE,
                                   MAP_PRIVATE | MAP_ANONYMOUS, -1, 0))) {
        load_all(loader, call->value, USE_CALL_WRITES);
        return make(thread, call);
    }
    headers = (struct mmsghdr *)room;
    bool whole = program_read(headers, call->value[1], count * sizeof *headers);
    for (uint64_t i = 0, at = 0; whole && i < count; at += headers[i++].msg_hdr.msg_iovlen) {
        headers[i].msg_hdr.msg_iov = own + at;
        whole = headers[i].msg_hdr.msg_iovlen <= part_count - at;
    }
    struct system_call bounced = *call;
    bounced.value[1] = (uint64_t)headers;
    long result = whole ? make(thread, &bounced) : -EFAULT;
    thread->record.call_use = USE_CALL_WRITES;
    for (long i = 0; i < result; i++)
        if (!scatter(call->value[1] + (uint64_t)i * sizeof *headers, headers[i],
                     parts + (headers[i].msg_hdr.msg_iov - own)))
            result = i ? i : -EFAULT;
    sys_call(SYS_munmap, headers, count * sizeof *headers);
    gate_free_scratch(thread);
    return result;
}
