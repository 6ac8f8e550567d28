/* One connection to an NBD server. No call waits past its deadline, and none tries twice. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "runtime/base/error.h"

/* A zeroed struct is a link that is down. */
struct nbd_link {
    struct nbd_handle *handle; /* NULL while down */
    uint64_t export_bytes;
    bool read_only;
    bool can_trim;
};

struct nbd_request {
    enum { NBD_REQUEST_READ, NBD_REQUEST_WRITE, NBD_REQUEST_TRIM } verb;
    uint64_t offset_bytes;
    uint64_t bytes;
    const void *from;
    void *to;
};

/* Loads libnbd, which the other calls need. 0, or -1. */
int nbd_link_load(struct error *error);

/* These return 0, or a negative errno with the cause. */
int nbd_link_connect(struct nbd_link *link, const char *uri, uint64_t deadline_ns, struct error *error);

/* The link is down afterwards, unless the server has answered and will go on. */
int nbd_link_call(struct nbd_link *link, const struct nbd_request *request, uint64_t deadline_ns,
                  struct error *error);

/* Closes this process's socket without a word to the server, so a forked copy goes on working. */
void nbd_link_drop(struct nbd_link *link);

/* Tells the server first. */
void nbd_link_leave(struct nbd_link *link);
