/* A plug-in policy runs in a host process, where it may use all of libc. For the pager. */
#pragma once

#include "runtime/link/link.h"
#include "runtime/residency/state.h"

/* All zeros for each new pager. */
struct remote_policy {
    struct host_step steps[HOST_STEPS];
    uint32_t step_count;
    uint32_t tied_to, wanted_tie; /* as in HOST_CORE */
};

/* As ask_policy of struct residency_actions. */
enum cache_result remote_policy_ask(struct remote_policy *policy, struct link *link,
                                    struct residency *residency, enum policy_step step, uint64_t value);

/* Sends the steps that are waiting, so that the policy's counters are up to date. */
enum cache_result remote_policy_flush(struct remote_policy *policy, struct link *link,
                                      struct residency *residency);

/* Takes the name from a MESSAGE_PHASE. */
void remote_policy_set_phase(struct remote_policy *policy, struct link *link, struct residency *residency,
                             const struct message *message);

/* While the pager is tied to a core, so is the host: two wake-ups across cores cost more than the fault. */
static inline void remote_policy_follow(struct remote_policy *policy, const struct link *link, uint32_t core)
{
    policy->wanted_tie = link->member->following ? core + 1 : 0;
}
