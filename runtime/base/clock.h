#pragma once

#include <time.h>

#include "runtime/common/units.h"

/* On CLOCK_MONOTONIC. It calls libc, so it is not for the pager's thread. */
static inline uint64_t clock_now_ns(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * NS_PER_SECOND + (uint64_t)now.tv_nsec;
}
