/* What a policy is told about a request. The pager and a replay both work it out here, from what the log's
 * events hold, so the two agree. */
#pragma once

#include "memtide/policy.h"
#include "runtime/common/event.h"
#include "runtime/tables/regions.h"

/* The mappings of one process, each with a number. All zeros but for the allocator, it is empty. */
struct numbered_mappings {
    struct regions ranges; /* their flags hold the number and the kind */
    uint32_t made;
};

/* Heeds EVENT_MAP, EVENT_INHERIT_MAP and EVENT_UNMAP. */
void description_follow(struct numbered_mappings *mappings, const struct event *event);

/* The EVENT_INHERIT_MAP that stands for one of the ranges. */
struct event description_inherit(const struct region *range);

/* For an event that is a request. The phase is left empty. */
struct memtide_request description_of(const struct numbered_mappings *mappings, const struct event *event);

void description_free(struct numbered_mappings *mappings);
