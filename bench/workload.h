/* What the benchmark workloads share. */
#pragma once

#include <sched.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

enum { PAGE_BYTES = 4096, PAGES_IN_MIB = 256 };

#define MUST(condition) workload_must((condition) != 0, #condition)

static inline void workload_must(int holds, const char *condition)
{
    if (!holds) {
        perror(condition);
        exit(1);
    }
}

static inline double workload_seconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

/* 31 bits from Knuth's MMIX generator. */
static inline uint64_t workload_random(uint64_t *state)
{
    *state = *state * 6364136223846793005U + 1442695040888963407U;
    return *state >> 33;
}

/* Where the core is not ours to use, the thread stays unpinned. */
static inline void workload_pin(unsigned core)
{
    cpu_set_t set;
    CPU_ZERO(&set);
    CPU_SET(core, &set);
    sched_setaffinity(0, sizeof set, &set);
}
