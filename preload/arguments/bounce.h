/* Room that a call may fill, of which it often uses little. Unless the room is small or resident already,
 * the kernel is given memory of the gate's instead, which gets pages only as it is written. A call that
 * blocks then holds nothing, and the program faults only on what was returned. */
#pragma once

#include "preload/arguments/load.h"

bool bounce_is_worth_it(const struct iovec *parts, uint32_t count);

/* True if the call is to use `own`, which has as many parts. Otherwise the program's parts are loaded. */
bool bounce_begin(struct loader *loader, const struct iovec *parts, uint32_t count, struct iovec *own);

/* Copies the first `filled_bytes` to the program. False if another thread has taken the room away. */
bool bounce_end(struct loader *loader, const struct iovec *parts, uint32_t count, const struct iovec *own,
                uint64_t filled_bytes);
