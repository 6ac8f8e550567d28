/* What a source of the capacity is told of the run, and what it answers. */
#pragma once

#include "runtime/common/counters.h"

struct governor_reading {
    uint64_t time_ns; /* since the run began */
    uint64_t resident_pages;
    struct counters counters;
};

struct governor_decision {
    uint64_t capacity_pages; /* at least FLOOR_PAGES, or SIZE_UNLIMITED */
    uint64_t next_time_ns;   /* ask again at this time; UINT64_MAX for never */
    uint64_t next_faults;    /* ask again when the run has taken exactly this many; UINT64_MAX for never */
};
