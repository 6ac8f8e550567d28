#include "runtime/supervisor/storage/store_server.h"

#include <errno.h>
#include <poll.h>
#include <stdio.h>
#include <sys/uio.h>
#include <unistd.h>

#include "runtime/common/channel.h"

static _Alignas(PAGE_BYTES) char pages[STORE_LINE_PAGES * PAGE_BYTES];

static bool is_sound(const struct store_call *call, size_t bytes, uint64_t end_slot)
{
    return (call->verb == STORE_READ || call->verb == STORE_WRITE) && call->count &&
           call->count <= min_u64(STORE_LINE_PAGES, excess_u64(end_slot, call->slot)) &&
           bytes == sizeof *call + (call->verb == STORE_WRITE ? call->count * PAGE_BYTES : 0);
}

bool store_server_answer(struct store *store, int connection, uint64_t end_slot)
{
    struct store_call call;
    struct error error;
    struct iovec parts[] = { { &call, sizeof call }, { pages, sizeof pages } };
    struct msghdr header = { .msg_iov = parts, .msg_iovlen = COUNT_OF(parts) };
    ssize_t bytes = recvmsg(connection, &header, MSG_DONTWAIT | MSG_TRUNC);
    if (bytes < (ssize_t)sizeof call || !is_sound(&call, (size_t)bytes, end_slot))
        return false;
    bool writes = call.verb == STORE_WRITE;
    call.status = 0;
    if (writes ? store_write(store, call.slot, pages, call.count, &error)
               : store_read(store, call.slot, pages, call.count, &error)) {
        call.status = -EIO;
        snprintf(call.text, sizeof call.text, "%.*s", (int)sizeof call.text - 1, error.text);
    }
    parts[1].iov_len = writes || call.status ? 0 : call.count * PAGE_BYTES;
    /* A pager reads each answer before its next call, so there is room. */
    return sendmsg(connection, &header, MSG_DONTWAIT | MSG_NOSIGNAL) > 0;
}

/* The first is the control socket. */
struct connections {
    size_t count;
    struct pollfd *sockets;
    uint64_t *processes;
};

static void add(struct connections *all, int socket, uint64_t process)
{
    all->sockets = must_reallocate(all->sockets, all->count + 1, sizeof *all->sockets);
    all->processes = must_reallocate(all->processes, all->count + 1, sizeof *all->processes);
    all->sockets[all->count] = (struct pollfd){ .fd = socket, .events = POLLIN };
    all->processes[all->count++] = process;
}

static void drop(struct connections *all, size_t index)
{
    close(all->sockets[index].fd);
    all->sockets[index] = all->sockets[--all->count];
    all->processes[index] = all->processes[all->count];
}

static void serve_control(struct store *store, struct connections *all)
{
    struct message order;
    int control = all->sockets[0].fd, socket, result = channel_receive(control, &order, &socket, 1);
    if (result && result != -EMFILE) {
        store_close(store);
        fflush(stdout);
        _exit(0);
    }
    if (order.kind == SERVER_DISCARD) {
        store_discard(store, order.value[0], (uint32_t)order.value[1]);
        channel_send(control, &order, NULL, 0);
    } else if (socket >= 0) {
        for (size_t i = all->count; --i;)
            if (all->processes[i] == order.value[0])
                drop(all, i);
        add(all, socket, order.value[0]);
    }
}

void store_server_run(struct store *store, int control, struct server_area *area)
{
    struct connections all = { 0 };
    add(&all, control, 0);
    for (;;) {
        if (poll(all.sockets, all.count, -1) < 0)
            continue;
        /* What a dead pager left queued is dropped: its slots may be another's by now. */
        for (size_t i = all.count; --i;) {
            struct pollfd socket = all.sockets[i];
            if (socket.revents &&
                (socket.revents & POLLHUP || !store_server_answer(store, socket.fd, area->end_slot)))
                drop(&all, i);
        }
        struct store_usage usage;
        if (store_usage(store, &usage) && usage.data_bytes >= area->peak_data_bytes) {
            area->peak_data_bytes = usage.data_bytes;
            area->peak_own_bytes = usage.own_bytes;
        }
        if (all.sockets[0].revents)
            serve_control(store, &all);
    }
}
