#include "runtime/supervisor/storage/store_server.h"

#include <errno.h>
#include <poll.h>
#include <stdio.h>
#include <sys/uio.h>
#include <unistd.h>

#include "runtime/common/channel.h"

enum { LEAST_STREAK = 8 };

static _Alignas(PAGE_BYTES) char pages[STORE_LINE_PAGES * PAGE_BYTES];

static bool is_sound(const struct store_call *call, size_t bytes, uint64_t end_slot)
{
    return (call->verb == STORE_READ || call->verb == STORE_WRITE) && call->count &&
           call->count <= min_u64(STORE_LINE_PAGES, excess_u64(end_slot, call->slot)) &&
           bytes == sizeof *call + (call->verb == STORE_WRITE ? call->count * PAGE_BYTES : 0);
}

bool store_server_answer(struct store *store, struct pager_line *line, uint64_t end_slot)
{
    struct store_call call;
    struct error error;
    struct iovec parts[] = { { &call, sizeof call }, { pages, sizeof pages } };
    long bytes = pager_line_receive(line, parts, COUNT_OF(parts), MSG_DONTWAIT | MSG_TRUNC);
    if (bytes < (long)sizeof call || !is_sound(&call, (size_t)bytes, end_slot))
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
    return pager_line_send(line, parts, COUNT_OF(parts), MSG_DONTWAIT, call.tie);
}

/* The first is the control socket. */
struct connections {
    size_t count;
    uint64_t last_process, streak; /* of calls on its socket */
    struct pollfd *sockets;
    struct caller {
        uint64_t process;
        struct pager_line line;
    } * callers;
};

static void add(struct connections *all, int socket, uint64_t process)
{
    all->sockets = must_reallocate(all->sockets, all->count + 1, sizeof *all->sockets);
    all->callers = must_reallocate(all->callers, all->count + 1, sizeof *all->callers);
    all->sockets[all->count] = (struct pollfd){ .fd = socket, .events = POLLIN };
    all->callers[all->count++] = (struct caller){ process, { .socket = socket } };
}

static void drop(struct connections *all, size_t index)
{
    pager_line_close(&all->callers[index].line);
    all->sockets[index] = all->sockets[--all->count];
    all->callers[index] = all->callers[all->count];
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
            if (all->callers[i].process == order.value[0])
                drop(all, i);
        add(all, socket, order.value[0]);
    }
}

static void note_usage(struct store *store, struct server_area *area)
{
    struct store_usage usage;
    if (store_usage(store, &usage) && usage.data_bytes >= area->peak_data_bytes) {
        area->peak_data_bytes = usage.data_bytes;
        area->peak_own_bytes = usage.own_bytes;
    }
}

/* What a dead pager left queued is dropped: its slots may be another's by now. */
static bool serve_caller(struct store *store, struct connections *all, size_t index, uint64_t end_slot,
                         bool is_alone)
{
    struct pager_line *line = &all->callers[index].line;
    /* Listening to one caller makes the others wait. */
    all->streak = is_alone && all->last_process == all->callers[index].process ? all->streak + 1 : 0;
    all->last_process = all->callers[index].process;
    line->must_sleep = all->streak < LEAST_STREAK;
    if (all->sockets[index].revents & POLLHUP)
        return false;
    do
        if (!store_server_answer(store, line, end_slot))
            return false;
    while (pager_line_await(line, all->sockets, all->count));
    return true;
}

void store_server_run(struct store *store, int control, struct server_area *area)
{
    struct connections all = { 0 };
    add(&all, control, 0);
    for (;;) {
        int ready = poll(all.sockets, all.count, -1);
        for (size_t i = all.count; ready > 0 && --i;)
            if (all.sockets[i].revents && !serve_caller(store, &all, i, area->end_slot, ready == 1))
                drop(&all, i);
        note_usage(store, area);
        if (ready > 0 && all.sockets[0].revents)
            serve_control(store, &all);
    }
}
