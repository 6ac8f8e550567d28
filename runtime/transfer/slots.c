#include "runtime/transfer/slots.h"

enum { WORD_BITS = 64 };

/* An extent is written again once half of it is free: fuller ones would cut writes into single pages, and
 * the store stays within twice its contents. */
enum { WORTHWHILE_SLOTS = EXTENT_SLOTS / 2 };

struct extent {
    uint64_t used[EXTENT_SLOTS / WORD_BITS];
    uint32_t used_count;
    bool writable;
};

static bool is_used(const struct extent *extent, uint32_t index)
{
    return extent->used[index / WORD_BITS] >> index % WORD_BITS & 1;
}

static void release_if_empty(struct transfer *transfer, uint32_t number)
{
    struct slots *slots = &transfer->slots;
    if (number == slots->current || number == NO_EXTENT || slots->extents[number].used_count)
        return;
    slots->extents[number].writable = false;
    link_notify(transfer->link, MESSAGE_RELEASE, number, 0);
}

static void leave_current(struct transfer *transfer)
{
    struct slots *slots = &transfer->slots;
    uint32_t number = slots->current;
    slots->current = NO_EXTENT;
    release_if_empty(transfer, number);
}

static bool enter_extent_with(struct transfer *transfer, uint32_t free_slots)
{
    struct slots *slots = &transfer->slots;
    for (uint32_t i = 0; i < slots->extent_end; i++) {
        uint32_t number = (slots->search_from + i) % slots->extent_end;
        if (slots->extents[number].writable &&
            EXTENT_SLOTS - slots->extents[number].used_count >= free_slots) {
            slots->current = number;
            slots->cursor = 0;
            slots->search_from = number + 1;
            return true;
        }
    }
    return false;
}

static bool claim(struct transfer *transfer)
{
    struct slots *slots = &transfer->slots;
    struct message message = { .kind = MESSAGE_CLAIM };
    link_ask(transfer->link, &message, NULL);
    for (uint64_t i = 0; i < message.value[0]; i++) {
        uint32_t number = message.extents[i];
        slots->extent_end = (uint32_t)max_u64(slots->extent_end, number + 1ULL);
        slots->extents = array_grow(transfer->pages->allocator, slots->extents, &slots->extent_room,
                                    slots->extent_end, sizeof *slots->extents);
        slots->extents[number].writable = true;
        slots->search_from = number;
    }
    return message.value[0] > 0;
}

static bool find_free_slot(struct transfer *transfer)
{
    struct slots *slots = &transfer->slots;
    if (slots->current != NO_EXTENT) {
        while (slots->cursor < EXTENT_SLOTS && is_used(&slots->extents[slots->current], slots->cursor))
            slots->cursor++;
        if (slots->cursor < EXTENT_SLOTS)
            return true;
        leave_current(transfer);
    }
    while (!enter_extent_with(transfer, WORTHWHILE_SLOTS))
        if (!claim(transfer))
            return enter_extent_with(transfer, 1) && find_free_slot(transfer);
    return find_free_slot(transfer);
}

uint32_t slots_take(struct transfer *transfer, uint32_t wanted, uint32_t *first)
{
    struct slots *slots = &transfer->slots;
    if (!find_free_slot(transfer))
        return 0;
    struct extent *extent = &slots->extents[slots->current];
    uint32_t count = 0;
    *first = slots->current * EXTENT_SLOTS + slots->cursor + 1;
    for (; count < wanted && slots->cursor < EXTENT_SLOTS && !is_used(extent, slots->cursor);
         count++, slots->cursor++)
        extent->used[slots->cursor / WORD_BITS] |= (uint64_t)1 << slots->cursor % WORD_BITS;
    extent->used_count += count;
    slots->in_use += count;
    return count;
}

void slots_free(struct transfer *transfer, uint32_t slot)
{
    struct slots *slots = &transfer->slots;
    if (slot == NO_SLOT)
        return;
    uint32_t number = (slot - 1) / EXTENT_SLOTS, index = (slot - 1) % EXTENT_SLOTS;
    slots->extents[number].used[index / WORD_BITS] &= ~((uint64_t)1 << index % WORD_BITS);
    slots->extents[number].used_count--;
    slots->in_use--;
    release_if_empty(transfer, number);
}

void slots_freeze(struct transfer *transfer)
{
    struct slots *slots = &transfer->slots;
    leave_current(transfer);
    for (uint32_t number = 0; number < slots->extent_end; number++)
        slots->extents[number].writable = false;
}
