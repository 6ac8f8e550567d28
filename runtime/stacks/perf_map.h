/* Names one process's generated code from /tmp/perf-PID.map, whose lines read "START SIZE NAME", in hex. Java
 * writes the file only as it exits, so it is read when the process has ended. */
#pragma once

#include <sys/types.h>
#include <time.h>

#include "runtime/stacks/module.h"

struct perf_map {
    uint32_t pid;
    uid_t owner;
    time_t begin;
    uint32_t module; /* which has no file, and stands for this process's generated code; or 0 */
    void *seen;      /* a search tree of addresses */
    size_t seen_count;
};

void perf_map_begin(struct perf_map *map, uint32_t pid);

/* The frame for an address outside every module. */
struct log_frame perf_map_frame(struct perf_map *map, struct modules *modules, uint64_t address);

/* Logs the names of those frames, and frees the rest. */
void perf_map_end(struct perf_map *map, struct log_writer *writer);
