/* CLOCK_MONOTONIC without libc, and without a system call where the kernel allows. Any thread may call. */
#pragma once

#include <stdint.h>
#include <time.h>

typedef int clock_reader(clockid_t clock, struct timespec *time);

/* `vdso` is AT_SYSINFO_EHDR, or 0. */
clock_reader *clock_find(uint64_t vdso);

struct timespec clock_span(uint64_t span_ns);
