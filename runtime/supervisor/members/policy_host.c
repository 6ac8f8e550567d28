/* A plug-in runs outside the program. It can use all of libc there, it cannot touch the program's memory,
 * and each paged process has its own copy of the plug-in's globals. */
#include "runtime/supervisor/members/policy_host.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "runtime/common/protocol.h"
#include "runtime/plugin/policy_load.h"
#include "runtime/policy/cache.h"
#include "runtime/supervisor/system/loop.h"
#include "runtime/supervisor/system/subprocess.h"

struct reply {
    int socket;
    size_t count;
    struct host_step steps[HOST_STEPS];
};

static void add_step(struct reply *reply, enum host_verb verb, uint64_t value)
{
    reply->steps[reply->count++] = (struct host_step){ verb, value };
    if (verb != HOST_DONE && reply->count < HOST_STEPS)
        return;
    /* A pager that has gone is noticed at the next read. */
    ssize_t sent = write(reply->socket, reply->steps, reply->count * sizeof *reply->steps);
    (void)sent;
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

static enum cache_result take_step(struct cache *cache, const struct host_step *step)
{
    if (!cache)
        return CACHE_NO_MEMORY;
    if (step->verb == HOST_REQUEST)
        return cache_request(cache, (uint32_t)step->value);
    if (step->verb == HOST_RESIZE)
        return cache_resize(cache, step->value);
    cache_forget(cache, (uint32_t)step->value);
    return CACHE_HIT;
}

static _Noreturn void serve(const struct memtide_policy *policy, uint64_t seed, int socket)
{
    struct reply reply = { .socket = socket };
    struct cache_hooks hooks = { &reply, policy_reallocate, note_eviction, note_park };
    struct cache *cache = cache_create(policy, &hooks, seed);
    struct host_step steps[HOST_STEPS];
    for (ssize_t bytes; (bytes = read(socket, steps, sizeof steps)) > 0;) {
        enum cache_result result = CACHE_HIT;
        for (size_t i = 0; i < (size_t)bytes / sizeof *steps; i++)
            result = take_step(cache, &steps[i]);
        add_step(&reply, HOST_DONE, (uint64_t)result);
    }
    if (cache)
        cache_destroy(cache);
    fflush(NULL);
    _exit(0);
}

int policy_host_start(const struct memtide_policy *policy, uint64_t seed)
{
    int pager_end, socket = subprocess_fork(&pager_end);
    if (socket == SUBPROCESS_PARENT)
        return pager_end;
    close_all_but(&socket, 1);
    serve(policy, seed, socket);
}
