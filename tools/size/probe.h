/* A verb that `size` runs in a small capacity. It writes a struct fault_costs to standard output. */
#pragma once

#include <stdint.h>

struct fault_costs {
    uint64_t refault_ns, soft_fault_ns, first_touch_ns;
};

#define PROBE_VERB "time_faults"

enum { PROBE_CAPACITY_PAGES = 256 };
