/* The process that runs a store for pagers that cannot use it directly. A store may block, allocate and
 * print there, and hold up nothing but its own callers. */
#pragma once

#include <stdatomic.h>

#include "runtime/store/store.h"

/* On the control socket, as a struct message. */
enum server_order {
    SERVER_CONNECT, /* carries a pager's socket */
    SERVER_DISCARD, /* value: slot and count. Answered */
};

struct usage_peak {
    _Atomic uint64_t data_bytes;
    _Atomic uint64_t own_bytes;
};

/* Until the control socket closes. */
_Noreturn void store_server_run(struct store *store, int control, struct usage_peak *peak);
