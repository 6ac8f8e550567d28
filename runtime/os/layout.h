/* The region: addresses that the kernel does not choose by itself, used in the same order on every run. It
 * is set aside by address, not by a mapping, so that its holes are real holes: RLIMIT_AS,
 * MAP_FIXED_NOREPLACE, growth in place and every ENOMEM stay the kernel's own. */
#pragma once

#include "runtime/common/units.h"

enum { DOORBELL_PAGES = 256 };

/* memtide's own: each is one mapping that grows in place, so a program that has used up its number of
 * mappings can still be paged. They begin within 512 GiB, so that they share a page table. */
#define THREADS_START ((uint64_t)0x1f0000000000)
#define THREADS_END (THREADS_START + ((uint64_t)64 << 30))
#define ARENA_START (THREADS_END + ((uint64_t)1 << 30))
#define DOORBELL_START (THREADS_START + ((uint64_t)256 << 30))
#define STORE_EXPRESS_START (FRAMES_START - 16 * PAGE_BYTES)
#define POLICY_EXPRESS_START (FRAMES_START - 8 * PAGE_BYTES)
#define ERRANDS_START (FRAMES_START - 2 * PAGE_BYTES)
#define FRAMES_START (DOORBELL_START + ((uint64_t)2 << 20))
#define OWN_START THREADS_START
#define OWN_END HEAP_START

/* The program's. */
#define HEAP_START ((uint64_t)0x200000000000)
#define MAPPINGS_START ((uint64_t)0x210000000000)
#define MAPPINGS_END ((uint64_t)0x500000000000)
