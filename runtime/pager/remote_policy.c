#include "runtime/pager/remote_policy.h"

#include <string.h>

#include "runtime/os/layout.h"
#include "runtime/residency/policy.h"

/* The most that one call adds: a phase. */
enum { MOST_STEPS_AT_ONCE = 1 + sizeof((struct message *)NULL)->text / sizeof(struct host_step) };

static size_t steps_in(struct link *link, long bytes)
{
    if (bytes <= 0)
        link_die(link, "the policy plug-in has crashed or exited", 0);
    return (size_t)bytes / sizeof(struct host_step);
}

void remote_policy_start(struct remote_policy *policy, const struct link *link)
{
    policy->step_count = policy->told_tie = 0;
    helper_start(&policy->host, link, link->descriptors[WELCOME_POLICY], POLICY_EXPRESS_START);
}

static void send_steps(struct remote_policy *policy, struct link *link)
{
    struct iovec steps = { policy->steps, policy->step_count * sizeof *policy->steps };
    steps_in(link, helper_send(&policy->host, &steps, 1, HELPER_ANY_WAY));
    policy->step_count = 0;
}

static size_t receive_steps(struct remote_policy *policy, struct link *link)
{
    struct iovec room = { policy->steps, sizeof policy->steps };
    return steps_in(link, helper_receive(&policy->host, &room, 1));
}

enum cache_result remote_policy_flush(struct remote_policy *policy, struct link *link,
                                      struct residency *residency)
{
    const struct host_step *steps = policy->steps;
    if (!policy->step_count)
        return CACHE_HIT;
    send_steps(policy, link);
    for (;;)
        for (size_t i = 0, count = receive_steps(policy, link); i < count; i++) {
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
    uint32_t tie = helper_tie(&policy->host);
    if (tie != policy->told_tie)
        add_step(policy, HOST_TIE, policy->told_tie = tie);
    if (step == POLICY_REQUEST && residency->settings.uses)
        add_bytes(policy, HOST_DESCRIBE, &residency->details.request, sizeof residency->details.request);
    add_step(policy, verbs[step], value);
    if (step == POLICY_FORGET && policy->step_count + MOST_STEPS_AT_ONCE <= HOST_STEPS)
        return CACHE_HIT;
    return remote_policy_flush(policy, link, residency);
}
