/* The library's side of <memtide/memtide.h>. */
#include <memtide/memtide.h>
#include <string.h>

#include "preload/hooks.h"
#include "runtime/pager/layout.h"
#include "runtime/pager/link.h"
#include "runtime/pager/request.h"

EXPORTED extern const struct memtide_interface *memtide_interface;
const struct memtide_interface *memtide_interface;

static int read_counters(struct memtide_counters *counters, size_t bytes)
{
    struct message message = { .kind = MESSAGE_COUNTERS };
    if (!counters)
        return -EINVAL;
    request_pass(REQUEST_ASK, &message);
    const struct counters *run = &message.counters;
    uint64_t capacity_pages = run_link.run->capacity_pages;
    struct memtide_counters all = {
        .faults = counters_faults(run),
        .first_touches = run->first_touches,
        .refaults = run->refaults,
        .soft_faults = run->soft_faults,
        .evictions = run->evictions,
        .writebacks = run->writebacks,
        .prefetched = run->prefetched,
        .stall_ns = run->stall_ns,
        .resident_bytes = message.value[0] * PAGE_BYTES,
        .capacity_bytes = capacity_pages == SIZE_UNLIMITED ? MEMTIDE_UNLIMITED : capacity_pages * PAGE_BYTES,
    };
    memset(counters, 0, bytes);
    memcpy(counters, &all, min_u64(bytes, sizeof all));
    return 0;
}

static int set_capacity(uint64_t bytes)
{
    struct message message = { .kind = MESSAGE_SET_CAPACITY,
                               .value = { bytes == MEMTIDE_UNLIMITED ? SIZE_UNLIMITED
                                                                     : bytes / PAGE_BYTES } };
    request_pass(REQUEST_ASK, &message);
    return message.status;
}

static bool is_range(const void *start, size_t bytes)
{
    return (uint64_t)start < ADDRESS_END && bytes <= ADDRESS_END - (uint64_t)start;
}

static int change_pin(const void *start, size_t bytes, enum pin_change change)
{
    if (!is_range(start, bytes))
        return -EINVAL;
    locking_pin((uint64_t)start, bytes, change);
    return 0;
}

static int pin(const void *start, size_t bytes)
{
    return change_pin(start, bytes, PIN_FOR_USER);
}

static int unpin(const void *start, size_t bytes)
{
    return change_pin(start, bytes, UNPIN_FOR_USER);
}

static int will_need(const void *start, size_t bytes)
{
    if (!is_range(start, bytes))
        return -EINVAL;
    if (bytes)
        request_call(
            REQUEST(REQUEST_WILL_NEED, page_floor((uint64_t)start), page_ceiling((uint64_t)start + bytes)));
    return 0;
}

static int done_with(const void *start, size_t bytes)
{
    if (!is_range(start, bytes))
        return -EINVAL;
    request_call(
        REQUEST(REQUEST_DONE_WITH, page_ceiling((uint64_t)start), page_floor((uint64_t)start + bytes)));
    return 0;
}

static int phase(const char *name)
{
    struct message message = { .kind = MESSAGE_PHASE };
    if (!name || strnlen(name, sizeof message.text) == sizeof message.text)
        return name ? -ENAMETOOLONG : -EINVAL;
    channel_set_text(&message, name);
    request_pass(REQUEST_ASK, &message);
    return 0;
}

void interface_start(void)
{
    static const struct memtide_interface table = { 1,     read_counters, set_capacity, pin,
                                                    unpin, will_need,     done_with,    phase };
    memtide_interface = &table;
}
