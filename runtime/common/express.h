/* The store's server and a policy's host are helpers: a pager sends one a packet on a socket, and awaits the
 * answer. That costs more than half a fault, on the same core or on another. So a pager that is tied to a
 * core says so in its calls (the tie is 1 + the core, or 0). The helper then stays awake on another core for
 * a moment after each answer, and small packets go through this shared memory instead.
 *
 * The helper makes it, and sends its descriptor with an answer. Either side can do without. */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>
#include <string.h>
#include <sys/uio.h>

#include "runtime/common/units.h"

/* For so long a helper waits for the next call, and a pager for the answer, before it sleeps. */
#define EXPRESS_PATIENCE_NS (300 * NS_PER_US)

enum express_flag {
    EXPRESS_LISTENS = 1, /* the helper sets it before an answer. The pager clears it to point to the socket */
    EXPRESS_CALLED = 2, /* set only while it listens. Cleared alone, it says that the socket has the answer */
    EXPRESS_SLEEPS = 4, /* the pager has stopped looking here for the answer */
    EXPRESS_ANSWERED = 8, /* until the pager has taken it */
};

struct express {
    _Atomic uint32_t flags, bytes;
    char packet[2 * PAGE_BYTES - 2 * sizeof(uint32_t)];
};

/* False if it does not fit. */
static inline bool express_put(struct express *express, const struct iovec *parts, size_t count)
{
    size_t bytes = 0;
    for (const struct iovec *part = parts; part < parts + count; bytes += part++->iov_len) {
        if (part->iov_len > sizeof express->packet - bytes)
            return false;
        memcpy(express->packet + bytes, part->iov_base, part->iov_len);
    }
    atomic_store_explicit(&express->bytes, (uint32_t)bytes, memory_order_relaxed);
    return true;
}

/* Gives the bytes that it has copied, whatever the other side claims. */
static inline long express_take(const struct express *express, const struct iovec *parts, size_t count)
{
    size_t bytes = min_u64(express->bytes, sizeof express->packet), done = 0;
    for (const struct iovec *part = parts; part < parts + count; part++) {
        size_t taken = min_u64(part->iov_len, bytes - done);
        memcpy(part->iov_base, express->packet + done, taken);
        done += taken;
    }
    return (long)done;
}
