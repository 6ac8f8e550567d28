#pragma once

#include <stdint.h>
#include <string.h>

#include "runtime/base/error.h"

/* The array of `*room` items, grown with zeroes if need be, so that it has an item `index`. */
static inline void *room_for(size_t index, void *items, size_t *room, size_t item_bytes)
{
    if (index < *room)
        return items;
    size_t old = *room;
    *room = index + index / 2 + 16;
    items = must_reallocate(items, *room, item_bytes);
    memset((char *)items + old * item_bytes, 0, (*room - old) * item_bytes);
    return items;
}
