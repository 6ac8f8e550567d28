/* The region: 49 TiB of addresses that the kernel does not choose by itself, used in the same order on
 * every run. It is set aside by address, not by a mapping, so that its holes are real holes: RLIMIT_AS,
 * MAP_FIXED_NOREPLACE, growth in place and every ENOMEM stay the kernel's own. */
#pragma once

#include "runtime/common/units.h"

enum { DOORBELL_PAGES = 256 };

#define DOORBELL_START ((uint64_t)0x1f0000000000)
#define SHELF_START (DOORBELL_START + ((uint64_t)2 << 20))
#define HEAP_START ((uint64_t)0x200000000000)
#define MAPPINGS_START ((uint64_t)0x210000000000)
#define MAPPINGS_END ((uint64_t)0x500000000000)
