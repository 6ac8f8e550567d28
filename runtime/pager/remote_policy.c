#include "runtime/pager/remote_policy.h"

#include "runtime/os/sys.h"
#include "runtime/residency/policy.h"

static size_t exchange(struct remote_policy *policy, struct link *link, long call, size_t bytes)
{
    long result;
    do
        result = sys_call(call, link->descriptors[WELCOME_POLICY], policy->steps, bytes);
    while (result == -EINTR);
    if (result <= 0)
        link_die(link, "the policy plug-in has crashed or exited", 0);
    return (size_t)result / sizeof *policy->steps;
}

/* Forgets wait for the next step that needs an answer. */
enum cache_result remote_policy_ask(struct remote_policy *policy, struct link *link,
                                    struct residency *residency, enum policy_step step, uint64_t value)
{
    static const enum host_verb verbs[] = {
        [POLICY_REQUEST] = HOST_REQUEST, [POLICY_RESIZE] = HOST_RESIZE, [POLICY_FORGET] = HOST_FORGET
    };
    struct host_step *steps = policy->steps;
    steps[policy->step_count++] = (struct host_step){ verbs[step], value };
    if (step == POLICY_FORGET && policy->step_count < HOST_STEPS)
        return CACHE_HIT;
    exchange(policy, link, SYS_write, policy->step_count * sizeof *steps);
    policy->step_count = 0;
    for (;;)
        for (size_t i = 0, count = exchange(policy, link, SYS_read, sizeof policy->steps); i < count; i++) {
            if (steps[i].verb == HOST_DONE)
                return (enum cache_result)steps[i].value;
            (steps[i].verb == HOST_EVICTED ? policy_note_victim : policy_note_park)(residency,
                                                                                    (uint32_t)steps[i].value);
        }
}
