#include "runtime/supervisor/storage/extents.h"

#include <stdlib.h>
#include <string.h>

#include "runtime/base/error.h"
#include "runtime/common/protocol.h"

enum holding { NOT_HELD, WRITABLE, FROZEN };

/* A page's slot is 32 bits, and 0 means none. */
enum { MAX_EXTENTS = UINT32_MAX / EXTENT_SLOTS };

static struct extent {
    uint32_t holders;
    bool stale;
} * all;
static uint32_t end, room, limit, stale_count;
static uint32_t lowest_free, above_stale; /* bounds that shorten the searches */

void extents_start(uint64_t slots)
{
    limit = (uint32_t)min_u64(slots / EXTENT_SLOTS, MAX_EXTENTS);
    end = stale_count = lowest_free = above_stale = 0;
}

static bool take_free(uint32_t *extent)
{
    while (lowest_free < end && all[lowest_free].holders)
        lowest_free++;
    if (lowest_free == limit)
        return false;
    if (lowest_free == end) {
        if (end == room)
            all = must_reallocate(all, room = 2 * room + 64, sizeof *all);
        all[end++] = (struct extent){ 0 };
    }
    stale_count -= all[lowest_free].stale;
    all[lowest_free] = (struct extent){ .holders = 1 };
    *extent = lowest_free;
    return true;
}

uint32_t extents_claim(struct holdings *holder, uint32_t *extents, uint32_t most)
{
    uint32_t count = 0;
    for (uint32_t extent = 0; extent < holder->room && count < most; extent++)
        if (holder->states[extent] == FROZEN && all[extent].holders == 1) {
            holder->states[extent] = WRITABLE;
            extents[count++] = extent;
        }
    if (count || !take_free(extents))
        return count;
    if (extents[0] >= holder->room) {
        holder->states = must_reallocate(holder->states, room, 1);
        memset(holder->states + holder->room, NOT_HELD, room - holder->room);
        holder->room = room;
    }
    holder->states[extents[0]] = WRITABLE;
    return 1;
}

uint64_t extents_end_slot(void)
{
    return (uint64_t)end * EXTENT_SLOTS;
}

void extents_release(struct holdings *holder, uint64_t extent)
{
    if (extent >= holder->room || holder->states[extent] == NOT_HELD)
        return;
    holder->states[extent] = NOT_HELD;
    if (--all[extent].holders)
        return;
    all[extent].stale = true;
    stale_count++;
    lowest_free = (uint32_t)min_u64(lowest_free, extent);
    above_stale = (uint32_t)max_u64(above_stale, extent + 1);
}

void extents_release_all(struct holdings *holder)
{
    for (uint32_t extent = 0; extent < holder->room; extent++)
        extents_release(holder, extent);
    free(holder->states);
    *holder = (struct holdings){ 0 };
}

struct holdings extents_share(struct holdings *parent)
{
    struct holdings child = { must_allocate(parent->room, 1), parent->room };
    for (uint32_t extent = 0; extent < parent->room; extent++)
        if (parent->states[extent] != NOT_HELD) {
            parent->states[extent] = child.states[extent] = FROZEN;
            all[extent].holders++;
        }
    return child;
}

bool extents_any_stale(void)
{
    return stale_count;
}

bool extents_take_stale(uint32_t *extent)
{
    if (!stale_count)
        return false;
    while (!all[--above_stale].stale) {
    }
    all[above_stale].stale = false;
    stale_count--;
    *extent = above_stale;
    return true;
}
