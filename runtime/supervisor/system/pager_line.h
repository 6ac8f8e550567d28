/* A helper's end of its line to one pager: see runtime/common/express.h. */
#pragma once

#include <poll.h>
#include <stdbool.h>

#include "runtime/common/backoff.h"
#include "runtime/common/express.h"

/* All zeros at first, but for the socket. */
struct pager_line {
    int socket;
    struct express *express;
    bool listens, is_called, must_sleep;
    uint64_t next_poll_ns, calm_calls;
    struct backoff backoff;
};

/* The call that pager_line_await has found, or else as recvmsg. */
long pager_line_receive(struct pager_line *line, struct iovec *parts, size_t count, int flags);

/* With the call's tie for the last packet of an answer, and 0 for the others. False if it cannot be sent. */
bool pager_line_send(struct pager_line *line, struct iovec *parts, size_t count, int flags, uint64_t tie);

/* After each answer. True if the next call has come through the shared memory; false if it is time to sleep,
 * or one of the sockets is ready. */
bool pager_line_await(struct pager_line *line, struct pollfd *sockets, nfds_t count);

void pager_line_close(struct pager_line *line);
