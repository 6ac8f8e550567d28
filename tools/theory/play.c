#include "tools/theory/play.h"

#include <stdlib.h>

#include "runtime/plugin/policy_load.h"
#include "tools/sim/lfd.h"

int play_failure(const struct memtide_policy *policy, enum cache_result result, struct error *error)
{
    if (result == CACHE_BAD_VICTIM)
        return error_set(error, "policy '%s' chose an invalid victim; its .victim must name a resident page",
                         policy->name);
    if (result == CACHE_UNDECLARED)
        return error_set(error, "policy '%s' " CACHE_UNDECLARED_TEXT, policy->name);
    return error_set(error, "policy '%s' is out of memory; try a smaller capacity", policy->name);
}

enum cache_result play_request(const struct memtide_policy *policy, struct cache *cache, uint32_t page)
{
    /* A sequence is printed with its pages counted from 1, and `sim` takes those as their addresses. */
    const struct memtide_request request = { .address = (page + 1ULL) * MEMTIDE_PAGE_BYTES, .phase = "" };
    return policy->uses ? cache_request_described(cache, page, &request) : cache_request(cache, page);
}

int64_t play_policy(const struct memtide_policy *policy, uint64_t seed, const struct sequence *sequence,
                    bool *faulted, struct error *error)
{
    struct cache *cache =
        cache_create(policy, &(struct cache_hooks){ .reallocate = policy_reallocate }, seed);
    if (!cache)
        return play_failure(policy, CACHE_NO_MEMORY, error);
    const uint64_t *value = sequence->values;
    enum cache_result result = CACHE_HIT;
    int64_t faults = 0;
    for (size_t i = 0; i < sequence->count && result >= 0; i++) {
        uint32_t step = sequence->steps[i];
        result = CACHE_HIT;
        if (step_kind(step) == STEP_RESIZE)
            result = cache_resize(cache, *value++);
        else if (step_kind(step) == STEP_FORGET)
            cache_forget(cache, step_page(step));
        else
            result = play_request(policy, cache, step_page(step));
        faults += result == CACHE_MISS;
        if (faulted)
            faulted[i] = result == CACHE_MISS;
    }
    cache_destroy(cache);
    return result < 0 ? play_failure(policy, result, error) : faults;
}

uint64_t play_optimum(const struct sequence *sequence, uint64_t h, uint64_t k)
{
    struct sequence smaller = *sequence;
    smaller.values = must_allocate(sequence->value_count, sizeof *smaller.values);
    for (size_t i = 0; i < sequence->value_count; i++)
        smaller.values[i] = sequence->values[i] * h / k;
    uint64_t faults = lfd_faults(&smaller);
    free(smaller.values);
    return faults;
}
