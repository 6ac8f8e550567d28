#include "runtime/pager/backing.h"

#include <sys/uio.h>

#include "runtime/pager/link.h"
#include "runtime/pager/sys.h"

static int line;
static struct store_call call;

void backing_start(void)
{
    line = -1;
}

static bool failed(long error)
{
    call = (struct store_call){ .status = (int32_t)error };
    return false;
}

const char *backing_failure(int32_t *error)
{
    *error = call.text[0] ? 0 : call.status;
    return call.text;
}

static bool call_server(enum store_verb verb, uint64_t slot, char *pages, uint32_t count)
{
    if (line < 0) {
        struct message message = { .kind = MESSAGE_STORE_LINE };
        link_ask(&message, &line);
        if (line < 0)
            return failed(message.status);
    }
    call = (struct store_call){ .verb = verb, .count = count, .slot = slot };
    struct iovec parts[] = { { &call, sizeof call }, { pages, count * PAGE_BYTES } };
    long result = sys_call(SYS_writev, line, parts, verb == STORE_WRITE ? 2 : 1);
    if (result > 0)
        do
            result = sys_call(SYS_readv, line, parts, verb == STORE_READ ? 2 : 1);
        while (result == -EINTR);
    if (result <= 0)
        call = (struct store_call){ .status = -EPIPE, .text = "the store's process has died" };
    return call.status == 0;
}

static bool transfer_served(enum store_verb verb, uint64_t slot, char *pages, uint32_t count)
{
    for (uint32_t done = 0; done < count; done += STORE_LINE_PAGES)
        if (!call_server(verb, slot + done, pages + done * PAGE_BYTES,
                         (uint32_t)min_u64(count - done, STORE_LINE_PAGES)))
            return false;
    return true;
}

static bool transfer(enum store_verb verb, uint64_t slot, char *pages, uint32_t count)
{
    int file = run_link.descriptors[WELCOME_STORE];
    if (file < 0)
        return transfer_served(verb, slot, pages, count);
    for (uint64_t done = 0, bytes = count * PAGE_BYTES; done < bytes;) {
        long result = sys_call(verb == STORE_READ ? SYS_pread64 : SYS_pwrite64, file, pages + done,
                               bytes - done, slot * PAGE_BYTES + done);
        /* A limit that the program set on the size of its own files does not bind the server. */
        if (result == -EFBIG || (result == -EINVAL && verb == STORE_WRITE))
            return transfer_served(verb, slot, pages, count);
        if (result <= 0 && result != -EINTR)
            return failed(result ? result : -ENODATA);
        done += result > 0 ? (uint64_t)result : 0;
    }
    return true;
}

bool backing_read(uint32_t slot, void *pages, uint32_t count)
{
    if (inject_fires(run_link.run, INJECT_STORE_READ))
        return failed(-EIO);
    if (!transfer(STORE_READ, slot - 1, pages, count))
        return false;
    if (inject_fires(run_link.run, INJECT_STORE_CORRUPT))
        ((char *)pages)[PAGE_BYTES / 2] ^= 1;
    return true;
}

bool backing_write(uint32_t slot, void *pages, uint32_t count)
{
    if (inject_fires(run_link.run, INJECT_STORE_WRITE))
        return failed(-ENOSPC);
    return transfer(STORE_WRITE, slot - 1, pages, count);
}
