/* A plug-in policy runs in a host process, where it may use all of libc. For the pager. */
#pragma once

#include "runtime/link/link.h"
#include "runtime/residency/state.h"

/* All zeros for each new pager. */
struct remote_policy {
    struct host_step steps[HOST_STEPS];
    uint32_t step_count;
};

/* As ask_policy of struct residency_actions. */
enum cache_result remote_policy_ask(struct remote_policy *policy, struct link *link,
                                    struct residency *residency, enum policy_step step, uint64_t value);
