/* io_uring, whose operations pass no gate. So the gate reads each entry before the kernel does.
 *
 * 1. It learns where a ring lies from io_uring_setup and the mappings that follow.
 * 2. No kernel thread may poll a ring. A ring that asks for one is made without, and always shows that its
 *    thread needs waking, so the program calls io_uring_enter for every batch.
 * 3. What an operation needs is pinned until its completion has been seen (ledger.h).
 *
 * operations.c says what each operation needs: in every process for madvise and for reads that must be held,
 * and in one whose userfaultfd is for user mode only, for all of them. */
#pragma once

#include "preload/gate/gate.h"

call_handler call_io_uring_setup, call_io_uring_register, call_io_uring_enter;

/* Only the reads of rings depend on whether a socket has been given TLS. */
call_handler call_setsockopt;

/* After every call that the gate has made. */
void rings_note_call(const struct system_call *call, long result);

/* Around a fork, outside the request lock. The first gives `has_rings`. */
bool rings_begin_fork(void);
void rings_end_fork(bool has_rings, bool is_child);
