#include "runtime/pager/remote_policy.h"

#include <string.h>

#include "runtime/os/sys.h"
#include "runtime/residency/policy.h"

/* The most that one call adds: a phase. */
enum { MOST_STEPS_AT_ONCE = 1 + sizeof((struct message *)NULL)->text / sizeof(struct host_step) };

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

enum cache_result remote_policy_flush(struct remote_policy *policy, struct link *link,
                                      struct residency *residency)
{
    const struct host_step *steps = policy->steps;
    if (!policy->step_count)
        return CACHE_HIT;
    exchange(policy, link, SYS_write, policy->step_count * sizeof *steps);
    policy->step_count = 0;
    for (;;)
        for (size_t i = 0, count = exchange(policy, link, SYS_read, sizeof policy->steps); i < count; i++) {
            if (steps[i].verb == HOST_DONE)
                return (enum cache_result)steps[i].value;
            if (steps[i].verb == HOST_FETCH)
                policy_note_fetch(residency, steps[i].value);
            else
                (steps[i].verb == HOST_EVICTED ? policy_note_victim
                                               : policy_note_park)(residency, (uint32_t)steps[i].value);
        }
}

static void add_step(struct remote_policy *policy, enum host_verb verb, uint64_t value)
{
    policy->steps[policy->step_count++] = (struct host_step){ verb, value };
}

static void add_bytes(struct remote_policy *policy, enum host_verb verb, const void *bytes, size_t count)
{
    add_step(policy, verb, count);
    memcpy(&policy->steps[policy->step_count], bytes, count);
    policy->step_count += (uint32_t)host_steps_for(count);
}

void remote_policy_set_phase(struct remote_policy *policy, struct link *link, struct residency *residency,
                             const struct message *message)
{
    add_bytes(policy, HOST_PHASE, message->text, sizeof message->text);
    remote_policy_flush(policy, link, residency);
}

/* Forgets wait for the next step that needs an answer. */
enum cache_result remote_policy_ask(struct remote_policy *policy, struct link *link,
                                    struct residency *residency, enum policy_step step, uint64_t value)
{
    static const enum host_verb verbs[] = {
        [POLICY_REQUEST] = HOST_REQUEST, [POLICY_RESIZE] = HOST_RESIZE, [POLICY_FORGET] = HOST_FORGET
    };
    if (policy->tied_to != policy->wanted_tie)
        add_step(policy, HOST_CORE, policy->tied_to = policy->wanted_tie);
    if (step == POLICY_REQUEST && residency->settings.uses)
        add_bytes(policy, HOST_DESCRIBE, &residency->details.request, sizeof residency->details.request);
    add_step(policy, verbs[step], value);
    if (step == POLICY_FORGET && policy->step_count + MOST_STEPS_AT_ONCE <= HOST_STEPS)
        return CACHE_HIT;
    return remote_policy_flush(policy, link, residency);
}
