/* Which paged range each fault fell in, through mmap, munmap and fork.
 *
 * Ranges are gathered into groups, so that an allocator's thousand arenas make one row: a program's heap is
 * one group; large ranges are grouped by size and whole stack (by address, without stacks), and small ones by
 * size and call site. Those that the log names are grouped by that name. */
#pragma once

#include "tools/report/walk.h"

struct mappings;

struct mappings *mappings_create(struct catalog *catalog);
void mappings_destroy(struct mappings *mappings);

/* For every record of the walk, selected or not. */
void mappings_follow(struct mappings *mappings, const struct walk *walk, const struct log_record *record);

/* The group that holds the address now. */
uint32_t mappings_find(const struct mappings *mappings, uint32_t process, uint64_t address);

/* A ledger_describer for groups, whose context is the mappings. */
json_t *mappings_describe(void *context, uint32_t number);
