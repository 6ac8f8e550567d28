#include "runtime/supervisor/storage/store_server.h"

#include <errno.h>
#include <poll.h>
#include <stdio.h>
#include <sys/uio.h>
#include <unistd.h>

#include "runtime/common/channel.h"

static _Alignas(PAGE_BYTES) char pages[STORE_LINE_PAGES * PAGE_BYTES];

/* False once the pager has gone. */
static bool serve_pager(struct store *store, int connection)
{
    struct store_call call;
    struct error error;
    struct iovec parts[] = { { &call, sizeof call }, { pages, sizeof pages } };
    if (readv(connection, parts, 2) < (ssize_t)sizeof call || call.count > STORE_LINE_PAGES)
        return false;
    bool writes = call.verb == STORE_WRITE;
    if (writes ? store_write(store, call.slot, pages, call.count, &error)
               : store_read(store, call.slot, pages, call.count, &error)) {
        call.status = -EIO;
        snprintf(call.text, sizeof call.text, "%.*s", (int)sizeof call.text - 1, error.text);
    }
    parts[1].iov_len = writes || call.status ? 0 : call.count * PAGE_BYTES;
    return writev(connection, parts, 2) > 0;
}

/* Gives a new pager's socket, or -1. */
static int serve_control(struct store *store, int control)
{
    struct message order;
    int connection, result = channel_receive(control, &order, &connection, 1);
    if (result && result != -EMFILE) {
        store_close(store);
        fflush(stdout);
        _exit(0);
    }
    if (order.kind == SERVER_DISCARD) {
        store_discard(store, order.value[0], (uint32_t)order.value[1]);
        channel_send(control, &order, NULL, 0);
    }
    return connection;
}

void store_server_run(struct store *store, int control, struct usage_peak *peak)
{
    size_t count = 1;
    struct pollfd *sources = must_allocate(count, sizeof *sources);
    sources[0] = (struct pollfd){ .fd = control, .events = POLLIN };
    for (;;) {
        if (poll(sources, count, -1) < 0)
            continue;
        /* What a dead pager left queued is dropped: its slots may be another's by now. */
        for (size_t i = count; --i;)
            if (sources[i].revents && (sources[i].revents & POLLHUP || !serve_pager(store, sources[i].fd))) {
                close(sources[i].fd);
                sources[i] = sources[--count];
            }
        struct store_usage usage;
        if (store_usage(store, &usage) && usage.data_bytes >= peak->data_bytes) {
            peak->data_bytes = usage.data_bytes;
            peak->own_bytes = usage.own_bytes;
        }
        int connection = sources[0].revents ? serve_control(store, control) : -1;
        if (connection >= 0) {
            sources = must_reallocate(sources, count + 1, sizeof *sources);
            sources[count++] = (struct pollfd){ .fd = connection, .events = POLLIN };
        }
    }
}
