#pragma once

#include <stdint.h>

#define PAGE_BYTES ((uint64_t)4096)

/* The size `max`, in bytes or in pages. */
#define SIZE_UNLIMITED UINT64_MAX

/* The smallest capacity of a live process. */
#define FLOOR_PAGES ((uint64_t)32)

#define NS_PER_US ((uint64_t)1000)
#define NS_PER_MS ((uint64_t)1000000)
#define NS_PER_SECOND ((uint64_t)1000000000)

#define COUNT_OF(array) (sizeof(array) / sizeof *(array))

static inline uint64_t min_u64(uint64_t a, uint64_t b)
{
    return a < b ? a : b;
}

static inline uint64_t max_u64(uint64_t a, uint64_t b)
{
    return a > b ? a : b;
}

/* a - b, or 0 where that would be negative. */
static inline uint64_t excess_u64(uint64_t a, uint64_t b)
{
    return a > b ? a - b : 0;
}

/* Nothing at or above this address is paged. */
#define ADDRESS_END ((uint64_t)1 << 47)

static inline uint64_t page_floor(uint64_t address)
{
    return address & -PAGE_BYTES;
}

static inline uint64_t page_ceiling(uint64_t address)
{
    return page_floor(address + PAGE_BYTES - 1);
}
