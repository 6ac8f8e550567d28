/* The pager's end of its line to the store's server, or to a policy's host: see runtime/common/express.h. */
#pragma once

#include "runtime/common/express.h"
#include "runtime/link/link.h"

struct helper {
    const struct link *link;
    int socket;
    uint64_t home; /* the address for the shared memory */
    struct express *express;
    bool has_refused;         /* the shared memory could not be mapped */
    bool is_called, is_awake; /* for the call that is under way */
};

/* For each new pager. The socket may be set later. */
void helper_start(struct helper *helper, const struct link *link, int socket, uint64_t home);

/* The tie to put in the next call. */
uint32_t helper_tie(const struct helper *helper);

/* A call that must not be served after the pager's death goes by the socket. Both give 0 or a negative errno
 * if the helper has gone. The second otherwise gives the bytes of one packet. */
enum helper_way { HELPER_ANY_WAY, HELPER_BY_SOCKET };
long helper_send(struct helper *helper, const struct iovec *parts, size_t count, enum helper_way way);
long helper_receive(struct helper *helper, struct iovec *parts, size_t count);
