/* A plug-in runs outside the program. It can use all of libc there, it cannot touch the program's memory,
 * and each paged process has its own copy of the plug-in's globals. */
#include "runtime/supervisor/members/policy_host.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "runtime/common/protocol.h"
#include "runtime/plugin/policy_load.h"
#include "runtime/plugin/policy_options.h"
#include "runtime/policy/cache.h"
#include "runtime/supervisor/state/run.h"
#include "runtime/supervisor/system/loop.h"
#include "runtime/supervisor/system/pager_line.h"
#include "runtime/supervisor/system/subprocess.h"

struct reply {
    struct pager_line line;
    uint64_t tie;
    size_t count;
    struct host_step steps[HOST_STEPS];
};

static void add_step(struct reply *reply, enum host_verb verb, uint64_t value)
{
    reply->steps[reply->count++] = (struct host_step){ verb, value };
    if (verb != HOST_DONE && reply->count < HOST_STEPS)
        return;
    /* A pager that has gone is noticed at the next read. */
    struct iovec steps = { reply->steps, reply->count * sizeof *reply->steps };
    pager_line_send(&reply->line, &steps, 1, 0, verb == HOST_DONE ? reply->tie : 0);
    reply->count = 0;
}

static void note_eviction(void *reply, uint32_t page)
{
    add_step(reply, HOST_EVICTED, page);
}

static void note_park(void *reply, uint32_t page)
{
    add_step(reply, HOST_PARK, page);
}

static void note_fetch(void *reply, uint64_t address)
{
    add_step(reply, HOST_FETCH, address);
}

struct host {
    struct reply reply;
    const struct memtide_policy *policy;
    struct cache *cache;
    struct memtide_request request;
    char phase[sizeof((struct message *)NULL)->text];
    size_t counter_count;
    uint64_t counted[MEMTIDE_POLICY_MAX_COUNTERS]; /* what the run's sums have of this host's counters */
};

/* Gives how many of the steps that follow were its bytes. */
static size_t take_bytes(void *to, size_t room, const struct host_step *step, size_t steps_after)
{
    size_t bytes = min_u64(step->value, steps_after * sizeof *step);
    memcpy(to, step + 1, min_u64(bytes, room));
    return host_steps_for(bytes);
}

static enum cache_result take_request(struct host *host, uint32_t page)
{
    host->request.phase = host->phase;
    return host->policy->uses ? cache_request_described(host->cache, page, &host->request)
                              : cache_request(host->cache, page);
}

static enum cache_result take_steps(struct host *host, const struct host_step *steps, size_t count)
{
    enum cache_result result = CACHE_HIT;
    for (size_t i = 0; i < count; i++) {
        const struct host_step *step = &steps[i];
        if (step->verb == HOST_REQUEST)
            result = take_request(host, (uint32_t)step->value);
        else if (step->verb == HOST_RESIZE)
            result = cache_resize(host->cache, step->value);
        else if (step->verb == HOST_FORGET)
            cache_forget(host->cache, (uint32_t)step->value);
        else if (step->verb == HOST_DESCRIBE)
            i += take_bytes(&host->request, sizeof host->request, step, count - i - 1);
        else if (step->verb == HOST_PHASE)
            i += take_bytes(host->phase, sizeof host->phase - 1, step, count - i - 1);
        else if (step->verb == HOST_TIE)
            host->reply.tie = step->value;
    }
    return result;
}

/* Before the answer, so that the sums cover every fault that the program got past. */
static void share_counters(struct host *host)
{
    const uint64_t *counters = cache_counters(host->cache);
    for (size_t i = 0; i < host->counter_count; i++)
        if (counters[i] != host->counted[i]) {
            run.policy_counts[i] += counters[i] - host->counted[i];
            host->counted[i] = counters[i];
        }
}

static _Noreturn void serve(const struct memtide_policy *policy, uint64_t seed, int socket)
{
    struct host host = { .reply.line.socket = socket,
                         .policy = policy,
                         .counter_count = policy_counter_count(policy) };
    struct cache_hooks hooks = { &host.reply, policy_reallocate, note_eviction, note_park, note_fetch };
    host.cache = cache_create(policy, &hooks, seed);
    struct host_step steps[HOST_STEPS];
    struct iovec room = { steps, sizeof steps };
    for (long bytes; (bytes = pager_line_receive(&host.reply.line, &room, 1, 0)) > 0;) {
        enum cache_result result = CACHE_NO_MEMORY;
        if (host.cache) {
            result = take_steps(&host, steps, (size_t)bytes / sizeof *steps);
            share_counters(&host);
        }
        add_step(&host.reply, HOST_DONE, (uint64_t)result);
        pager_line_await(&host.reply.line, &(struct pollfd){ .fd = socket, .events = POLLIN }, 1);
    }
    if (host.cache)
        cache_destroy(host.cache);
    fflush(NULL);
    _exit(0);
}

int policy_host_prepare(struct error *error)
{
    struct policy_counters *counters = &run.totals.policy_counters;
    if (policy_options_apply(run.plan->options.policy_option, &run.policy, 1, error))
        return error_set(error, "--policy-option: %s", error->text);
    counters->count = policy_counter_count(run.policy);
    if (!counters->count)
        return 0;
    for (size_t i = 0; i < counters->count; i++)
        snprintf(counters->items[i].name, sizeof counters->items[i].name, "%s", run.policy->counters[i]);
    run.policy_counts = mmap(NULL, PAGE_BYTES, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    return run.policy_counts == MAP_FAILED ? error_set(error, "no memory for the policy's counters") : 0;
}

int policy_host_start(const struct memtide_policy *policy, uint64_t seed)
{
    int pager_end, socket = subprocess_fork(&pager_end);
    if (socket == SUBPROCESS_PARENT)
        return pager_end;
    close_all_but(&socket, 1);
    serve(policy, seed, socket);
}
