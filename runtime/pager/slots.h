/* This process's slots in the store. For the pager's thread.
 *
 * A fork freezes every extent, in parent and child: both read their own slots there, and neither writes,
 * until the supervisor says that the other has let go. So a fork copies no page. */
#pragma once

#include <stdint.h>

/* Up to `wanted` consecutive slots; 0 if the store is full. */
uint32_t slots_take(uint32_t wanted, uint32_t *first);

/* Does nothing for NO_SLOT. */
void slots_free(uint32_t slot);

uint64_t slots_in_use(void);
void slots_freeze(void);
