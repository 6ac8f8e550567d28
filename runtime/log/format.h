/* What the writer and the reader share; docs/log-format.md is the specification. No number here may change.
 */
#pragma once

#include <stddef.h>
#include <stdint.h>

#include "runtime/log/totals.h"

#define LOG_MAGIC "\x89MEMTIDE"

enum {
    LOG_VERSION = 1,
    LOG_MAGIC_BYTES = 8,
    LOG_HEADER_BYTES = 12,      /* the magic, then the version */
    LOG_BLOCK_HEADER_BYTES = 8, /* the payload's length, then its checksum */
    LOG_MAX_BLOCK_BYTES = 1 << 20,
    LOG_MAX_VARINT_BYTES = 10,
    LOG_MAX_FRAMES = 4096,
    LOG_PAGE_SHIFT = 12,
};

/* A tag below TAG_RUN is an event's kind, and a mask of fields follows; the others have a length. */
enum log_tag {
    TAG_RUN = 64,
    TAG_PROCESS = 65,
    TAG_PROCESS_END = 66,
    TAG_PHASE = 67,
    TAG_MODULE = 68,
    TAG_MODULE_MAP = 69,
    TAG_STACK = 70,
    TAG_TOTALS = 71,
    TAG_NOTE = 80,
    TAG_POLICY = 82,          /* just after TAG_RUN, in the same block */
    TAG_POLICY_COUNTERS = 81, /* part of the next TAG_TOTALS */
};

/* The bits of an event's mask. The commonest seven fit its first byte. */
enum log_field {
    FIELD_TIME,
    FIELD_ADDRESS,
    FIELD_PAGE,
    FIELD_VALUE,
    FIELD_FLAGS,
    FIELD_STACK,
    FIELD_THREAD,
    FIELD_PROCESS,
    FIELD_OFFSET,
    FIELD_COUNT
};

enum { RUN_PER_PROCESS = 1, RUN_READAHEAD = 2, RUN_WINDOW_MODE_SHIFT = 2, RUN_WINDOW_MODE_MASK = 3 };

/* An event is stored as its difference from this, which is all zeros at the start of each block. */
struct log_history {
    uint64_t time_ns;
    uint32_t process;
    struct log_last {
        uint64_t address_pages;
        uint32_t page;
        uint32_t thread;
        uint32_t stack;
        uint32_t flags;
    } kinds[TAG_RUN];
};

/* The members of struct totals in the order of the record. Those that older logs lack follow them. */
/* clang-format off */
#define LOG_TOTALS_FIELDS(X) \
    X(wall_ns) X(counters.first_touches) X(counters.refaults) X(counters.soft_faults) X(counters.evictions) \
    X(counters.writebacks) X(counters.prefetched) X(counters.prefetched_wasted) X(counters.stall_ns) \
    X(peak_resident_pages) X(peak_paged_pages) X(capacity_pages) X(min_capacity_pages) X(max_capacity_pages) \
    X(over_capacity_pages) X(store_errors) X(store_data_bytes) X(store_own_bytes) X(processes) \
    X(unpaged_programs)
/* clang-format on */

static inline uint64_t zigzag_encode(int64_t number)
{
    return (uint64_t)number << 1 ^ (uint64_t)(number >> 63);
}

static inline uint64_t zigzag_decode(uint64_t code)
{
    return code >> 1 ^ -(code & 1);
}

/* The payload's CRC-32C, exclusive-or the block's index, so that a lost or repeated block fails too. */
uint32_t log_checksum(const uint8_t *payload, size_t bytes, uint32_t block_index);
