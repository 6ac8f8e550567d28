#include "runtime/transfer/store_io.h"

#include <sys/uio.h>

#include "runtime/os/sys.h"

static bool failed(struct transfer *transfer, long error)
{
    transfer->store_call = (struct store_call){ .status = (int32_t)error };
    return false;
}

const char *store_io_failure(const struct transfer *transfer, int32_t *error)
{
    *error = transfer->store_call.text[0] ? 0 : transfer->store_call.status;
    return transfer->store_call.text;
}

static bool call_server(struct transfer *transfer, enum store_verb verb, uint64_t slot, char *pages,
                        uint32_t count)
{
    if (transfer->server.socket < 0) {
        struct message message = { .kind = MESSAGE_STORE_LINE };
        link_ask(transfer->link, &message, &transfer->server.socket);
        if (transfer->server.socket < 0)
            return failed(transfer, message.status);
    }
    transfer->store_call = (struct store_call){
        .verb = verb, .count = count, .slot = slot, .tie = helper_tie(&transfer->server)
    };
    struct iovec parts[] = { { &transfer->store_call, sizeof transfer->store_call },
                             { pages, count * PAGE_BYTES } };
    long result = verb == STORE_WRITE ? helper_send(&transfer->server, parts, 2, HELPER_BY_SOCKET)
                                      : helper_send(&transfer->server, parts, 1, HELPER_ANY_WAY);
    if (result > 0)
        result = helper_receive(&transfer->server, parts, verb == STORE_READ ? 2 : 1);
    if (result <= 0)
        transfer->store_call =
            (struct store_call){ .status = -EPIPE, .text = "the store's process has died" };
    return transfer->store_call.status == 0;
}

static bool transfer_served(struct transfer *transfer, enum store_verb verb, uint64_t slot, char *pages,
                            uint32_t count)
{
    for (uint32_t done = 0; done < count; done += STORE_LINE_PAGES)
        if (!call_server(transfer, verb, slot + done, pages + done * PAGE_BYTES,
                         (uint32_t)min_u64(count - done, STORE_LINE_PAGES)))
            return false;
    return true;
}

static bool move_bytes(struct transfer *transfer, enum store_verb verb, uint64_t slot, char *pages,
                       uint32_t count)
{
    int file = transfer->link->descriptors[WELCOME_STORE];
    if (file < 0)
        return transfer_served(transfer, verb, slot, pages, count);
    for (uint64_t done = 0, bytes = count * PAGE_BYTES; done < bytes;) {
        long result = sys_call(verb == STORE_READ ? SYS_pread64 : SYS_pwrite64, file, pages + done,
                               bytes - done, slot * PAGE_BYTES + done);
        /* A limit that the program set on the size of its own files does not bind the server. */
        if (result == -EFBIG || (result == -EINVAL && verb == STORE_WRITE))
            return transfer_served(transfer, verb, slot, pages, count);
        if (result <= 0 && result != -EINTR)
            return failed(transfer, result ? result : -ENODATA);
        done += result > 0 ? (uint64_t)result : 0;
    }
    return true;
}

bool store_io_read(struct transfer *transfer, uint32_t slot, void *pages, uint32_t count)
{
    if (inject_fires(transfer->link->run, INJECT_STORE_READ))
        return failed(transfer, -EIO);
    if (!move_bytes(transfer, STORE_READ, slot - 1, pages, count))
        return false;
    if (inject_fires(transfer->link->run, INJECT_STORE_CORRUPT))
        ((char *)pages)[PAGE_BYTES / 2] ^= 1;
    return true;
}

bool store_io_write(struct transfer *transfer, uint32_t slot, void *pages, uint32_t count)
{
    if (inject_fires(transfer->link->run, INJECT_STORE_WRITE))
        return failed(transfer, -ENOSPC);
    return move_bytes(transfer, STORE_WRITE, slot - 1, pages, count);
}
