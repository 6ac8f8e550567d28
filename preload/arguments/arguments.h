/* A user with no permission gets a userfaultfd that is for user mode only: where the kernel touches a missing
 * page, the system call fails with EFAULT. So in such a process the gate makes every call that takes a
 * pointer, and the kernel finds no page missing.
 *
 * 1. table.c says what each call reads and writes. That is loaded first, and held until the call returns.
 * 2. A buffer that the call may leave mostly unused is not loaded: the kernel fills one of the gate's own,
 *    and what it has returned is copied (bounce.c).
 * 3. A large transfer goes in pieces, where that means the same (transfers.c).
 * 4. Where nobody knows what a call will use, all memory is loaded for it (runtime/pager/exposure.h).
 *
 * In a process whose userfaultfd is the full kind, these functions only make the call, but for the reads of
 * held_reads.h. */
#pragma once

#include "preload/gate/gate.h"

/* Sends the calls that take pointers to the gate. For each new pager, since a child may have fewer rights. */
void arguments_close_routes(void);
void arguments_close_routes_of_reads(void);

/* `make` is the call's own handler, or gate_call. */
long arguments_make_call(struct gate_thread *thread, const struct system_call *call, call_handler *make);
long arguments_make_32_bit_call(struct gate_thread *thread, const struct system_call *call,
                                call_handler *make);

/* A list of texts, such as an environment. */
void arguments_hold_list(struct gate_thread *thread, uint64_t list);

/* Loads all memory until the matching end. The user is told once in a run: `what`, and then `number`. */
void arguments_begin_exposure(const char *what, uint32_t number, unsigned base);
void arguments_end_exposure(void);
