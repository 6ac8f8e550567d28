#include "runtime/store/nbd_link.h"

#include <errno.h>
#include <libnbd.h>
#include <string.h>

#include "runtime/base/clock.h"
#include "runtime/base/library.h"

/* clang-format off */
#define NBD_FUNCTIONS(X) \
    X(nbd_create) X(nbd_close) X(nbd_get_error) X(nbd_get_errno) X(nbd_set_uri_allow_local_file) X(nbd_poll) \
    X(nbd_get_size) X(nbd_is_read_only) X(nbd_can_trim) X(nbd_aio_connect_uri) X(nbd_aio_disconnect) \
    X(nbd_aio_is_connecting) X(nbd_aio_is_ready) X(nbd_aio_pread) X(nbd_aio_pwrite) X(nbd_aio_trim) \
    X(nbd_aio_command_completed)
/* clang-format on */
LIBRARY(libnbd, "libnbd.so.0", "libnbd0", NBD_FUNCTIONS);

enum { LONGEST_POLL_MS = 1000 };

int nbd_link_load(struct error *error)
{
    return LIBRARY_LOAD(libnbd, error);
}

/* libnbd's last failure, without the name of its function. */
static int last_failure(struct error *error)
{
    const char *text = libnbd.nbd_get_error();
    const char *colon = text && !strncmp(text, "nbd_", 4) ? strstr(text, ": ") : NULL;
    error_format(error, "%s", colon ? colon + 2 : text ? text : "the connection was closed");
    int number = libnbd.nbd_get_errno();
    return number ? -number : -EIO;
}

static int advance(struct nbd_link *link, uint64_t deadline_ns, struct error *error)
{
    uint64_t left_ns = excess_u64(deadline_ns, clock_now_ns());
    /* A last look, since it may be this process that was stopped, and the answer may have come. */
    int result = libnbd.nbd_poll(link->handle, (int)min_u64(left_ns / NS_PER_MS + 1, LONGEST_POLL_MS));
    if (result < 0 && libnbd.nbd_get_errno() != EINTR)
        return last_failure(error);
    if (result || left_ns)
        return 0;
    error_format(error, "the server does not answer");
    return -ETIMEDOUT;
}

static int shake_hands(struct nbd_link *link, const char *uri, uint64_t deadline_ns, struct error *error)
{
    /* For tls-psk-file and the like; the URI is the user's own. */
    libnbd.nbd_set_uri_allow_local_file(link->handle, true);
    if (libnbd.nbd_aio_connect_uri(link->handle, uri))
        return last_failure(error);
    int result = 0;
    while (!result && libnbd.nbd_aio_is_connecting(link->handle))
        result = advance(link, deadline_ns, error);
    if (result)
        return result;
    int64_t bytes = libnbd.nbd_get_size(link->handle);
    if (bytes < 0)
        return last_failure(error);
    link->export_bytes = (uint64_t)bytes;
    link->read_only = libnbd.nbd_is_read_only(link->handle) > 0;
    link->can_trim = libnbd.nbd_can_trim(link->handle) > 0;
    return 0;
}

int nbd_link_connect(struct nbd_link *link, const char *uri, uint64_t deadline_ns, struct error *error)
{
    link->handle = libnbd.nbd_create();
    int result = link->handle ? shake_hands(link, uri, deadline_ns, error) : last_failure(error);
    if (result)
        nbd_link_drop(link);
    return result;
}

static int64_t submit(struct nbd_handle *handle, const struct nbd_request *request)
{
    if (request->verb == NBD_REQUEST_READ)
        return libnbd.nbd_aio_pread(handle, request->to, request->bytes, request->offset_bytes,
                                    NBD_NULL_COMPLETION, 0);
    if (request->verb == NBD_REQUEST_WRITE)
        return libnbd.nbd_aio_pwrite(handle, request->from, request->bytes, request->offset_bytes,
                                     NBD_NULL_COMPLETION, 0);
    return libnbd.nbd_aio_trim(handle, request->bytes, request->offset_bytes, NBD_NULL_COMPLETION, 0);
}

int nbd_link_call(struct nbd_link *link, const struct nbd_request *request, uint64_t deadline_ns,
                  struct error *error)
{
    int64_t cookie = submit(link->handle, request);
    int done = cookie < 0 ? -1 : 0, result = 0;
    while (!done && !(result = advance(link, deadline_ns, error)))
        done = libnbd.nbd_aio_command_completed(link->handle, (uint64_t)cookie);
    if (done < 0)
        result = last_failure(error);
    /* A request that is still under way points into the caller's buffer. */
    if (!done || result == -ESHUTDOWN || (result && !libnbd.nbd_aio_is_ready(link->handle)))
        nbd_link_drop(link);
    return result;
}

void nbd_link_drop(struct nbd_link *link)
{
    if (link->handle)
        libnbd.nbd_close(link->handle);
    link->handle = NULL;
}

void nbd_link_leave(struct nbd_link *link)
{
    if (link->handle)
        libnbd.nbd_aio_disconnect(link->handle, 0);
    nbd_link_drop(link);
}
