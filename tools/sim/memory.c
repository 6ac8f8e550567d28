#include "tools/sim/memory.h"

#include <inttypes.h>
#include <stdlib.h>

#include "runtime/capacity/schedule.h"
#include "runtime/policy/cache.h"
#include "tools/sim/bulk.h"
#include "tools/sim/dirty.h"
#include "tools/sim/informed.h"
#include "tools/sim/lfd.h"
#include "tools/sim/rental.h"

enum {
    LOOK_AHEAD = 16,
    MAX_CHANGES_BETWEEN_REQUESTS = 4096, /* of a schedule in time; past that it skips to the present */
};

#define NEVER UINT64_MAX

struct memory {
    const struct plan *plan;
    struct augment augment;
    struct cache *cache;       /* NULL if the policy is LFD */
    struct informed *informed; /* requests go through it, if the policy has `uses` */
    struct lfd *lfd;           /* the policy or its rival, or NULL */
    struct rental_rule *rule;
    struct dirty dirty;
    bool has_writes;
    enum cache_result failure; /* or 0 */

    uint64_t capacity_pages;
    uint64_t due[SCHEDULE_REQUESTS + 1]; /* when to ask the schedule again, by each clock */
    size_t values_taken;
    const struct step_detail *next_detail;
    struct tally tally;
    uint64_t held_requests; /* those that tally.held covers */
};

static void settle_held(struct memory *memory)
{
    uint64_t requests = memory->tally.requests - memory->held_requests;
    memory->tally.unlimited |= requests && memory->capacity_pages == SIZE_UNLIMITED;
    uint64_t pages =
        memory->cache ? memory->capacity_pages : augment_pages(memory->augment, memory->capacity_pages);
    memory->tally.held += (double)requests * (double)pages;
    memory->held_requests = memory->tally.requests;
}

/* LFD forgets a page at its last use, though a memory keeps it until the room is needed. */
static void drop_spent_pages(struct memory *memory, uint64_t other_pages)
{
    uint64_t capacity_pages = augment_pages(memory->augment, memory->capacity_pages);
    dirty_drop_spent(&memory->dirty, excess_u64(capacity_pages, lfd_kept_pages(memory->lfd) + other_pages));
}

static void resize(struct memory *memory, uint64_t capacity_pages)
{
    if (capacity_pages == memory->capacity_pages)
        return;
    settle_held(memory);
    memory->capacity_pages = capacity_pages;
    if (memory->cache)
        memory->failure = cache_resize(memory->cache, capacity_pages);
    if (memory->lfd)
        lfd_resize(memory->lfd, augment_pages(memory->augment, capacity_pages));
    if (!memory->cache)
        drop_spent_pages(memory, 0);
}

static void follow_schedule(struct memory *memory, uint64_t now)
{
    struct schedule_value value = schedule_at(memory->plan->schedule, now);
    memory->due[schedule_clock(memory->plan->schedule)] = value.until;
    memory->tally.changed |= now >= schedule_first_change(memory->plan->schedule);
    resize(memory, value.capacity_pages);
}

/* A dip between two requests evicts, though neither of them sees it. */
static void pass_time(struct memory *memory, uint64_t now_ns)
{
    for (int changes = 0; memory->due[SCHEDULE_TIME] <= now_ns && now_ns != NEVER; changes++)
        follow_schedule(memory, changes < MAX_CHANGES_BETWEEN_REQUESTS ? memory->due[SCHEDULE_TIME] : now_ns);
}

struct memory *memory_create(const struct trial *trial, uint64_t seed, struct augment augment,
                             size_t whole_steps, struct error *error)
{
    static const struct cache_hooks hooks = { .reallocate = bulk_reallocate };
    const struct memtide_policy *policy = trial->contender->policy;
    struct informed *informed = policy && policy->uses ? informed_create(trial, seed) : NULL;
    struct cache *cache = informed                  ? informed_cache(informed)
                          : policy && !policy->uses ? cache_create(policy, &hooks, seed)
                                                    : NULL;
    if (policy && !cache) {
        error_format(error, "out of memory");
        return NULL;
    }
    struct memory *memory = must_allocate(1, sizeof *memory);
    *memory = (struct memory){ .plan = trial->plan,
                               .augment = augment,
                               .cache = cache,
                               .informed = informed,
                               .due = { NEVER, NEVER, NEVER } };
    if (!policy || trial->has_rival)
        memory->lfd = lfd_create(whole_steps);
    if (trial->plan->kind == PLAN_CONSTANT)
        resize(memory, trial->plan->capacity_pages);
    else if (trial->plan->kind == PLAN_SCHEDULE)
        follow_schedule(memory, 0);
    else if (trial->plan->kind == PLAN_RENT)
        memory->rule = rental_rule_create(trial->plan->break_even);
    return memory;
}

void memory_destroy(struct memory *memory)
{
    if (!memory)
        return;
    if (memory->cache)
        cache_destroy(memory->cache);
    if (memory->lfd)
        lfd_destroy(memory->lfd);
    informed_destroy(memory->informed);
    dirty_free(&memory->dirty);
    rental_rule_destroy(memory->rule);
    free(memory);
}

static void take_other_step(struct memory *memory, const struct sequence *part, uint32_t step)
{
    if (step_kind(step) == STEP_FORGET) {
        if (memory->informed) {
            informed_forget(memory->informed, step_page(step));
        } else if (memory->cache) {
            dirty_forget(&memory->dirty, step_page(step), memory->cache);
            cache_forget(memory->cache, step_page(step));
        }
        if (memory->rule)
            resize(memory, rental_rule_forget(memory->rule, step_page(step)));
        return;
    }
    if (step_kind(step) > STEP_TIME)
        return;
    uint64_t value = part->values[memory->values_taken++];
    if (step_kind(step) == STEP_TIME)
        pass_time(memory, value);
    else if (memory->plan->kind == PLAN_OWN)
        resize(memory, value);
}

static void follow_rule(struct memory *memory, uint32_t page, bool counted)
{
    uint64_t requests = memory->tally.requests;
    resize(memory, rental_rule_expire(memory->rule, requests));
    resize(memory, rental_rule_use(memory->rule, page, requests + counted));
}

static void follow_writes(struct memory *memory, uint32_t step, bool missed, bool is_last_use)
{
    dirty_request(&memory->dirty, step_page(step), missed, step_kind(step) == STEP_WRITE);
    if (memory->cache)
        return;
    drop_spent_pages(memory, is_last_use);
    if (is_last_use)
        dirty_spend(&memory->dirty, step_page(step));
}

/* False if the trial cannot go on. */
__attribute__((always_inline)) static inline bool
take_request(struct memory *memory, uint32_t step, uint32_t index, const uint32_t *next_uses, bool has_writes)
{
    struct tally *tally = &memory->tally;
    bool counted = step_is_counted(step_kind(step));
    if (memory->rule)
        follow_rule(memory, step_page(step), counted);
    if (!memory->capacity_pages) {
        tally->starved = true;
        return false;
    }
    bool missed = memory->lfd && lfd_request(memory->lfd, index, next_uses[index]);
    tally->rival_faults += missed & counted;
    if (memory->cache) {
        enum cache_result result =
            has_writes && memory->informed
                ? informed_request(memory->informed, step_page(step), memory->next_detail++)
                : cache_request(memory->cache, step_page(step));
        if (result < 0) {
            memory->failure = result;
            return false;
        }
        missed = result == CACHE_MISS;
    }
    if (has_writes && !memory->informed)
        follow_writes(memory, step, missed, memory->lfd && next_uses[index] == LFD_NEVER);
    tally->requests += counted;
    tally->faults += missed & counted;
    if (tally->requests >= memory->due[SCHEDULE_REQUESTS])
        follow_schedule(memory, tally->requests);
    if (tally->faults >= memory->due[SCHEDULE_FAULTS])
        follow_schedule(memory, tally->faults);
    return true;
}

/* Compiled twice, so that a trace without writes or details does not pay for them. */
__attribute__((always_inline)) static inline void take_steps(struct memory *memory,
                                                             const struct sequence *part,
                                                             const uint32_t *next_uses, size_t start,
                                                             size_t end, bool has_writes)
{
    const uint32_t *steps = part->steps;
    for (size_t i = start; i < end; i++) {
        if (memory->cache && i + LOOK_AHEAD < end)
            cache_prefetch(memory->cache, step_page(steps[i + LOOK_AHEAD]));
        if (step_kind(steps[i]) > STEP_LOAD)
            take_other_step(memory, part, steps[i]);
        else if (!take_request(memory, steps[i], (uint32_t)i, next_uses, has_writes))
            break;
    }
}

int memory_run(struct memory *memory, const struct sequence *part, const uint32_t *next_uses, size_t start,
               size_t end, struct error *error)
{
    if (!start) {
        memory->values_taken = 0;
        memory->next_detail = part->details;
    }
    if (memory->tally.starved)
        return 0;
    memory->has_writes |= part->has_writes || memory->informed;
    if (memory->has_writes)
        take_steps(memory, part, next_uses, start, end, true);
    else
        take_steps(memory, part, next_uses, start, end, false);
    if (memory->failure == CACHE_BAD_VICTIM)
        return error_set(error,
                         "after %" PRIu64 " requests it chose a victim that is not resident; its victim "
                         "function must name a page that was loaded and not removed",
                         memory->tally.requests);
    if (memory->failure == CACHE_UNDECLARED)
        return error_set(error, "it " CACHE_UNDECLARED_TEXT);
    if (memory->failure)
        return error_set(error, "out of memory; try fewer policies at once, or --jobs 1");
    if (memory->tally.starved && memory->plan->kind == PLAN_SCHEDULE)
        return error_set(error,
                         "schedule '%s' gives capacity 0 at request %" PRIu64 "; a request needs a page",
                         memory->plan->spec, memory->tally.requests + 1);
    return 0;
}

void memory_add_tally(struct memory *memory, struct tally *sum)
{
    settle_held(memory);
    if (!memory->cache)
        drop_spent_pages(memory, 0);
    sum->requests += memory->tally.requests;
    sum->faults += memory->tally.faults;
    sum->rival_faults += memory->tally.rival_faults;
    sum->writebacks += dirty_writebacks(&memory->dirty, memory->cache);
    if (memory->informed)
        informed_add_tally(memory->informed, sum);
    for (size_t i = 0; memory->cache && i < COUNT_OF(sum->counters); i++)
        sum->counters[i] += cache_counters(memory->cache)[i];
    sum->changed |= memory->tally.changed;
    sum->held += memory->tally.held;
    sum->unlimited |= memory->tally.unlimited;
    sum->starved |= memory->tally.starved;
}
