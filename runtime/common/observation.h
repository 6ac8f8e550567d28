/* The rules by which a pager chooses the touches that it sees. Whoever reads the log needs them too, to know
 * what it could not see, so they are part of the log format. Time is counted in a process's requests. */
#pragma once

#include <stdbool.h>

#include "runtime/common/units.h"

enum window_mode {
    WINDOW_FIXED,  /* a size, or a share of the capacity */
    WINDOW_AUTO,   /* a share, but only while evictions pay for parking */
    WINDOW_TRACE,  /* each page stays mapped for a lease of its own */
    WINDOW_SAMPLE, /* a small window, for a sample of the pages; the others stay mapped */
};

/* Whoever asks for --readahead wants speed, and there most traps would be soft faults. */
enum { AUTO_WINDOW_MILLIONTHS = 750000, READAHEAD_WINDOW_MILLIONTHS = 937500, AUTO_PARKS_PER_EVICTION = 32 };

/* One instruction can need six pages at once. */
enum { WINDOW_LEAST_PAGES = 8 };

static inline uint64_t window_size_pages(uint64_t pages, uint32_t millionths, uint64_t capacity_pages)
{
    uint64_t part = min_u64(capacity_pages, (uint64_t)1 << 40) * millionths / 1000000;
    return max_u64(WINDOW_LEAST_PAGES, pages ? pages : part);
}

/* A page that comes from the cold is parked again at the very next request, since what follows a miss decides
 * the most. One that is soon back gets a longer lease each time, so the hot pages cost little. */
enum { LEASE_LEVELS = 8, LEASE_STEP_BITS = 3, LEASE_FRACTION = 6, LEASE_LEAST_LIMIT = 256 };

/* All zeros for a page that has had none. */
struct lease {
    uint32_t end; /* wraps */
    uint8_t level;
    bool granted;
};

/* `peak_pages` is the most that the process has had. */
static inline uint32_t lease_limit(uint64_t peak_pages)
{
    return (uint32_t)max_u64(LEASE_LEAST_LIMIT, peak_pages / LEASE_FRACTION);
}

static inline uint32_t lease_length(const struct lease *lease, uint64_t peak_pages)
{
    return (uint32_t)min_u64(lease_limit(peak_pages), (uint64_t)1 << LEASE_STEP_BITS * lease->level);
}

static inline void lease_renew(struct lease *lease, uint32_t now, uint64_t peak_pages)
{
    bool is_soon = lease->granted && (int32_t)(now - lease->end) <= (int32_t)lease_limit(peak_pages);
    lease->level = is_soon ? (uint8_t)min_u64(lease->level + 1U, LEASE_LEVELS - 1) : 0;
    lease->end = now + lease_length(lease, peak_pages);
    lease->granted = true;
}

/* The sample is one page of each aligned 2^shift, chosen by a hash. It is halved as the process grows. */
enum { SAMPLE_LEAST_SHIFT = 2, SAMPLE_MOST_SHIFT = 24, SAMPLE_MOST_PAGES = 2048 };

static inline unsigned sample_shift(uint64_t peak_pages)
{
    unsigned shift = SAMPLE_LEAST_SHIFT;
    while (peak_pages >> shift >= SAMPLE_MOST_PAGES && shift < SAMPLE_MOST_SHIFT)
        shift++;
    return shift;
}

/* The highest shift at which the page that began at this address is in the sample. */
static inline uint8_t sample_depth(uint64_t address)
{
    unsigned depth = 0;
    for (uint64_t number = address / PAGE_BYTES; depth < SAMPLE_MOST_SHIFT; number >>= 1, depth++) {
        uint64_t hash = (number >> 1 << 5 | depth) * 0x9e3779b97f4a7c15;
        if ((hash ^ hash >> 29) * 0xbf58476d1ce4e5b9 >> 63 != (number & 1))
            break;
    }
    return (uint8_t)depth;
}

/* The window, as if all pages were in the sample. A small one tells more, but the hot pages may not fit it,
 * so it doubles for each so many soft faults, which cost a part of what the first touches do. */
static inline uint64_t sample_window_pages(uint64_t peak_pages, uint64_t soft_faults)
{
    enum { DOUBLINGS = 3, PAGES_PER_SOFT_FAULT = 8 };
    uint64_t doublings = min_u64(DOUBLINGS, soft_faults * PAGES_PER_SOFT_FAULT / (peak_pages + 1));
    return lease_limit(peak_pages >> (DOUBLINGS - doublings));
}
