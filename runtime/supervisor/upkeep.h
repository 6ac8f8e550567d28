/* What the supervisor does from time to time, rather than on a message. */
#pragma once

#include "runtime/common/units.h"

/* Each tick tends to move a thread away from its pinned pager, and a starved pager waits for two. */
#define TICK_NS (8 * NS_PER_MS)

/* Gives the time until the next tick is needed, or UINT64_MAX. */
uint64_t upkeep_tick(void);
