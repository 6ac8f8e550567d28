/* Whose data lies where in one process. An owner is the number of a stack, or 0 for none: the call that
 * allocated the block at an address or, where there is no block, the fault that first touched the page. */
#pragma once

#include <stdbool.h>

#include "runtime/common/event.h"

struct owners;

struct holding {
    uint64_t bytes;
    uint64_t cold_bytes; /* in pages that are not resident, and were not asked for in the last third of the
                            faults */
};

/* With a copy of what `parent` has, unless that is NULL. */
struct owners *owners_create(const struct owners *parent);
void owners_destroy(struct owners *owners);

/* Blocks name their stacks by the process's own numbers, its sites. */
void owners_define_site(struct owners *owners, uint32_t site, uint32_t stack);
void owners_allocate(struct owners *owners, uint64_t address, uint64_t bytes, uint64_t site);
void owners_free(struct owners *owners, uint64_t address);

/* For every event of the process, once it has the number of its stack. */
void owners_follow(struct owners *owners, const struct event *event);

uint32_t owners_find(struct owners *owners, uint64_t address);

/* True each time that the faults, or the bytes in blocks, have grown by a quarter since the last count. */
bool owners_count_is_due(const struct owners *owners);

/* Adds to holdings[stack], which must be there for every stack. */
void owners_count(struct owners *owners, struct holding *holdings);
