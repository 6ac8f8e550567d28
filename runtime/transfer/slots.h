/* This process's slots in the store. For the pager.
 *
 * A fork freezes every extent, in parent and child: both read their own slots there, and neither writes,
 * until the supervisor says that the other has let go. So a fork copies no page. */
#pragma once

#include "runtime/transfer/state.h"

/* Up to `wanted` consecutive slots; 0 if the store is full. */
uint32_t slots_take(struct transfer *transfer, uint32_t wanted, uint32_t *first);

/* Does nothing for NO_SLOT. */
void slots_free(struct transfer *transfer, uint32_t slot);

void slots_freeze(struct transfer *transfer);
