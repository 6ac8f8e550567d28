/* A plug-in policy runs in a host process, where it may use all of libc. For the pager. */
#pragma once

#include "runtime/link/helper.h"
#include "runtime/residency/state.h"

struct remote_policy {
    struct host_step steps[HOST_STEPS];
    uint32_t step_count;
    uint32_t told_tie; /* as in HOST_TIE */
    struct helper host;
};

/* For each new pager. */
void remote_policy_start(struct remote_policy *policy, const struct link *link);

/* As ask_policy of struct residency_actions. */
enum cache_result remote_policy_ask(struct remote_policy *policy, struct link *link,
                                    struct residency *residency, enum policy_step step, uint64_t value);

/* Sends the steps that are waiting, so that the policy's counters are up to date. */
enum cache_result remote_policy_flush(struct remote_policy *policy, struct link *link,
                                      struct residency *residency);

/* Takes the name from a MESSAGE_PHASE. */
void remote_policy_set_phase(struct remote_policy *policy, struct link *link, struct residency *residency,
                             const struct message *message);
