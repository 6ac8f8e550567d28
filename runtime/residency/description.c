#include "runtime/residency/description.h"

enum { KIND_BITS = 2, KIND_MASK = (1 << KIND_BITS) - 1, HEAP_NUMBER = 1 };

/* The parts of the heap have one number, and so merge. */
static uint32_t number_range(struct numbered_mappings *mappings, uint8_t flags)
{
    if (flags & EVENT_HEAP)
        return HEAP_NUMBER << KIND_BITS | MEMTIDE_MAPPING_HEAP;
    return (HEAP_NUMBER + ++mappings->made) << KIND_BITS |
           (flags & EVENT_STATIC ? MEMTIDE_MAPPING_STATIC : MEMTIDE_MAPPING_MMAP);
}

void description_follow(struct numbered_mappings *mappings, const struct event *event)
{
    struct region range = { .start = event->address, .end = event->address + event->value };
    if (event->kind == EVENT_MAP || event->kind == EVENT_INHERIT_MAP)
        range.flags = number_range(mappings, event->flags);
    if (range.flags || event->kind == EVENT_UNMAP)
        regions_set(&mappings->ranges, range);
}

struct event description_inherit(const struct region *range)
{
    static const uint8_t flags[KIND_MASK + 1] = {
        [MEMTIDE_MAPPING_HEAP] = EVENT_HEAP, [MEMTIDE_MAPPING_STATIC] = EVENT_STATIC
    };
    return (struct event){ .address = range->start,
                           .value = range->end - range->start,
                           .kind = EVENT_INHERIT_MAP,
                           .flags = flags[range->flags & KIND_MASK] };
}

struct memtide_request description_of(const struct numbered_mappings *mappings, const struct event *event)
{
    struct region range = regions_at(&mappings->ranges, event->address);
    bool is_touch = event->kind != EVENT_PREFETCH && event->kind != EVENT_ADOPT;
    return (struct memtide_request){
        .address = event->address,
        .mapping_start = range.start,
        .mapping_bytes = range.end - range.start,
        .phase = "",
        .mapping = range.flags >> KIND_BITS,
        .thread = is_touch ? event->thread : 0,
        .mapping_kind = range.flags & KIND_MASK,
        .cause = is_touch                     ? MEMTIDE_CAUSE_TOUCH
                 : event->kind == EVENT_ADOPT ? MEMTIDE_CAUSE_ADOPT
                                              : MEMTIDE_CAUSE_PREFETCH,
        .is_write = is_touch && event->flags & EVENT_WRITE,
    };
}

void description_free(struct numbered_mappings *mappings)
{
    struct regions *ranges = &mappings->ranges;
    ranges->allocator(ranges->items, ranges->room * sizeof *ranges->items, 0);
    *mappings = (struct numbered_mappings){ .ranges.allocator = ranges->allocator };
}
