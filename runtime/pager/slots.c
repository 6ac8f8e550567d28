#include "runtime/pager/slots.h"

#include "runtime/pager/link.h"
#include "runtime/pager/memory.h"
#include "runtime/pager/pages.h"

enum { WORD_BITS = 64, NO_EXTENT = INT32_MAX };

/* An extent is written again once half of it is free: fuller ones would cut writes into single pages, and
 * the store stays within twice its contents. */
enum { WORTHWHILE_SLOTS = EXTENT_SLOTS / 2 };

struct extent {
    uint64_t used[EXTENT_SLOTS / WORD_BITS];
    uint32_t used_count;
    bool writable;
};

static struct extent *extents;
static uint32_t extent_room, extent_end;
static uint32_t current = NO_EXTENT, cursor, search_from;
static uint64_t in_use;

static bool is_used(const struct extent *extent, uint32_t index)
{
    return extent->used[index / WORD_BITS] >> index % WORD_BITS & 1;
}

static void release_if_empty(uint32_t number)
{
    if (number == current || number == NO_EXTENT || extents[number].used_count)
        return;
    extents[number].writable = false;
    link_notify(MESSAGE_RELEASE, number, 0);
}

static void leave_current(void)
{
    uint32_t number = current;
    current = NO_EXTENT;
    release_if_empty(number);
}

static bool enter_extent_with(uint32_t free_slots)
{
    for (uint32_t i = 0; i < extent_end; i++) {
        uint32_t number = (search_from + i) % extent_end;
        if (extents[number].writable && EXTENT_SLOTS - extents[number].used_count >= free_slots) {
            current = number;
            cursor = 0;
            search_from = number + 1;
            return true;
        }
    }
    return false;
}

static bool claim(void)
{
    struct message message = { .kind = MESSAGE_CLAIM };
    link_ask(&message, NULL);
    for (uint64_t i = 0; i < message.value[0]; i++) {
        uint32_t number = message.extents[i];
        extent_end = (uint32_t)max_u64(extent_end, number + 1ULL);
        extents = memory_grow(extents, &extent_room, extent_end, sizeof *extents);
        extents[number].writable = true;
        search_from = number;
    }
    return message.value[0] > 0;
}

static bool find_free_slot(void)
{
    if (current != NO_EXTENT) {
        while (cursor < EXTENT_SLOTS && is_used(&extents[current], cursor))
            cursor++;
        if (cursor < EXTENT_SLOTS)
            return true;
        leave_current();
    }
    while (!enter_extent_with(WORTHWHILE_SLOTS))
        if (!claim())
            return enter_extent_with(1) && find_free_slot();
    return find_free_slot();
}

uint32_t slots_take(uint32_t wanted, uint32_t *first)
{
    if (!find_free_slot())
        return 0;
    struct extent *extent = &extents[current];
    uint32_t count = 0;
    *first = current * EXTENT_SLOTS + cursor + 1;
    for (; count < wanted && cursor < EXTENT_SLOTS && !is_used(extent, cursor); count++, cursor++)
        extent->used[cursor / WORD_BITS] |= (uint64_t)1 << cursor % WORD_BITS;
    extent->used_count += count;
    in_use += count;
    return count;
}

void slots_free(uint32_t slot)
{
    if (slot == NO_SLOT)
        return;
    uint32_t number = (slot - 1) / EXTENT_SLOTS, index = (slot - 1) % EXTENT_SLOTS;
    extents[number].used[index / WORD_BITS] &= ~((uint64_t)1 << index % WORD_BITS);
    extents[number].used_count--;
    in_use--;
    release_if_empty(number);
}

uint64_t slots_in_use(void)
{
    return in_use;
}

void slots_freeze(void)
{
    leave_current();
    for (uint32_t number = 0; number < extent_end; number++)
        extents[number].writable = false;
}
