/* The process that runs a store for pagers that cannot use it directly. A store may block, allocate and
 * print there, and hold up nothing but its own callers. */
#pragma once

#include <stdatomic.h>

#include "runtime/store/store.h"
#include "runtime/supervisor/system/pager_line.h"

/* On the control socket, as a struct message. */
enum server_order {
    SERVER_CONNECT, /* carries a pager's socket; value: its process, whose earlier socket is closed */
    SERVER_DISCARD, /* value: slot and count. Answered */
};

/* Shared by the supervisor and the server, and with no pager. */
struct server_area {
    _Atomic uint64_t end_slot; /* pagers may use only the slots below it */
    _Atomic uint64_t peak_data_bytes;
    _Atomic uint64_t peak_own_bytes;
};

/* Answers one call of a pager. False if the pager has gone, or has broken the protocol. */
bool store_server_answer(struct store *store, struct pager_line *line, uint64_t end_slot);

/* Until the control socket closes. */
_Noreturn void store_server_run(struct store *store, int control, struct server_area *area);
