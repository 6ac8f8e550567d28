/* Pages that must stay mapped: locked by the program, pinned through its header, or holding a word that
 * the kernel writes without waiting for the pager. A pin loads nothing; it keeps a page once it is there. */
#pragma once

#include "runtime/residency/state.h"

enum pin_change {
    PIN_FOR_KERNEL,
    PIN_FOR_MUTEX,
    UNPIN_FOR_MUTEX,
    PIN_FOR_USER,
    UNPIN_FOR_USER,
    PIN_LOCK,
    PIN_UNLOCK
};

bool pins_cover(const struct residency *residency, uint32_t page);
void pins_change(struct residency *residency, uint64_t start, uint64_t end, enum pin_change change);
