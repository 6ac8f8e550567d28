/* madvise, for the advice that changes contents or what a fork gets. */
#include <limits.h>
#include <sys/mman.h>

#include "preload/calls/calls.h"
#include "preload/gate/program_memory.h"
#include "preload/gate/sites.h"
#include "runtime/os/sys.h"

/* Newer than some systems' headers. */
enum {
    ADVICE_DONTNEED_LOCKED = 24,
    ADVICE_COLLAPSE = 25,
    ADVICE_GUARD_INSTALL = 102,
    ADVICE_GUARD_REMOVE = 103
};

struct advice_rule {
    int advice;
    int given;     /* what the kernel is told instead */
    bool discards; /* the contents go */
    bool needs_anonymous;
    uint32_t sets;
    uint32_t clears;
};

/* MADV_FREE may keep the contents or not; dropping them at once is allowed, and repeatable. */
static const struct advice_rule advice_rules[] = {
    { MADV_DONTNEED, MADV_DONTNEED, .discards = true },
    { MADV_FREE, MADV_DONTNEED, .discards = true, .needs_anonymous = true },
    { ADVICE_DONTNEED_LOCKED, ADVICE_DONTNEED_LOCKED, .discards = true },
    { ADVICE_GUARD_INSTALL, ADVICE_GUARD_INSTALL, .discards = true, .sets = REGION_GUARDED },
    { ADVICE_GUARD_REMOVE, ADVICE_GUARD_REMOVE, .clears = REGION_GUARDED },
    { MADV_DONTFORK, MADV_DONTFORK, .sets = REGION_DONT_FORK },
    { MADV_DOFORK, MADV_DOFORK, .clears = REGION_DONT_FORK },
    { MADV_WIPEONFORK, MADV_WIPEONFORK, .needs_anonymous = true, .sets = REGION_WIPE_ON_FORK },
    { MADV_KEEPONFORK, MADV_KEEPONFORK, .clears = REGION_WIPE_ON_FORK },
    /* remapping.c borrows these three. */
    { MADV_NORMAL, MADV_NORMAL, .clears = REGION_SEQUENTIAL | REGION_RANDOM },
    { MADV_SEQUENTIAL, MADV_SEQUENTIAL, .sets = REGION_SEQUENTIAL, .clears = REGION_RANDOM },
    { MADV_RANDOM, MADV_RANDOM, .sets = REGION_RANDOM, .clears = REGION_SEQUENTIAL },
    { MADV_HUGEPAGE, MADV_NOHUGEPAGE, .discards = false },
    { ADVICE_COLLAPSE, MADV_NOHUGEPAGE, .discards = false },
};

static const struct advice_rule *rule_for(uint64_t advice)
{
    for (size_t i = 0; i < COUNT_OF(advice_rules); i++)
        if (advice_rules[i].advice == (int)advice)
            return &advice_rules[i];
    return NULL;
}

static long advise_part(const struct region *part, const struct advice_rule *rule)
{
    bool paged = part->flags & REGION_PAGED,
         is_news = paged && (rule->discards || rule->sets || rule->clears);
    if (part->file_distance && rule->needs_anonymous)
        return -EINVAL;
    if (is_news)
        gate_take_turn();
    long result = gate_call_now(CALL(SYS_madvise, part->start, part->end - part->start,
                                     (unsigned)(paged ? rule->given : rule->advice)));
    if (is_news && !result)
        gate_submit(
            REQUEST(REQUEST_ADVISED, part->start, part->end, rule->discards, rule->sets, rule->clears));
    /* The pager could not tell that a fork leaves it out. */
    if (!result && part->flags && !paged && rule->sets & REGION_DONT_FORK)
        gate_submit(REQUEST(REQUEST_UNMAPPED, part->start, part->end));
    return result;
}

/* As the kernel does: in order of address, past holes, and up to the first other error. */
static long advise_known(uint64_t start, uint64_t end, const struct advice_rule *rule)
{
    long outcome = 0;
    while (start < end) {
        struct region part = { .start = end, .end = end };
        regions_first_in(gate_regions(), start, end, &part);
        if (part.start > start)
            part = (struct region){ .start = start, .end = part.start };
        long result = advise_part(&part, rule);
        if (result && result != -ENOMEM)
            return result;
        outcome = result ? result : outcome;
        start = part.end;
    }
    return outcome;
}

static long advise(uint64_t start, uint64_t bytes, const struct advice_rule *rule)
{
    gate_lock();
    if (rule->discards && start % PAGE_BYTES == 0)
        sites_vacate(start, bytes);
    long result = gate_knows_range(start, bytes)
                      ? advise_known(start, start + page_ceiling(bytes), rule)
                      : gate_call_now(CALL(SYS_madvise, start, bytes, (unsigned)rule->advice));
    gate_unlock();
    return result;
}

long call_madvise(struct gate_thread *thread, const struct system_call *call)
{
    const struct advice_rule *rule = rule_for(call->value[2]);
    return rule ? advise(call->value[0], call->value[1], rule) : gate_call(thread, call);
}

/* The kernel takes advice that changes contents only for the caller's own memory. An empty range shows
 * whether it would take this call. */
long call_process_madvise(struct gate_thread *thread, const struct system_call *call)
{
    const struct advice_rule *rule = rule_for(call->value[3]);
    uint64_t ranges = call->value[1], count = call->value[2];
    struct iovec range = { 0 };
    if (!rule || count > IOV_MAX || !program_touch(ranges, count * sizeof range) ||
        sys_call(SYS_process_madvise, call->value[0], &range, 1, MADV_DONTNEED, call->value[4]))
        return gate_call(thread, call);
    long done = 0;
    for (uint64_t i = 0; i < count && program_read(&range, ranges + i * sizeof range, sizeof range); i++) {
        long result = advise((uint64_t)range.iov_base, range.iov_len, rule);
        if (result)
            return done ? done : result;
        done += (long)range.iov_len;
    }
    return done;
}
