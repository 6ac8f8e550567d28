#include "tools/top/watch.h"

#include <poll.h>
#include <stdlib.h>

#include "runtime/base/clock.h"

#define LARGEST_PAGES ((uint64_t)1 << 40)

static double rate(uint64_t now, uint64_t before, uint64_t ns)
{
    return ns == 0 ? 0 : (double)excess_u64(now, before) * (double)NS_PER_SECOND / (double)ns;
}

static struct rates rates_between(const struct counters *now, const struct counters *before, uint64_t ns)
{
    return (struct rates){
        .faults = rate(counters_faults(now), counters_faults(before), ns),
        .first_touches = rate(now->first_touches, before->first_touches, ns),
        .refaults = rate(now->refaults, before->refaults, ns),
        .soft_faults = rate(now->soft_faults, before->soft_faults, ns),
        .evictions = rate(now->evictions, before->evictions, ns),
        .writebacks = rate(now->writebacks, before->writebacks, ns),
        .stall_percent = rate(now->stall_ns, before->stall_ns, ns) * 100 / (double)NS_PER_SECOND,
    };
}

static int compare_rows(const void *left, const void *right)
{
    const struct status_row *a = left;
    const struct status_row *b = right;
    if (a->resident_pages != b->resident_pages)
        return a->resident_pages > b->resident_pages ? -1 : 1;
    return (a->process > b->process) - (a->process < b->process);
}

static const struct counters *counters_before(const struct status *baseline, const struct status_row *row)
{
    static const struct counters none;
    for (uint32_t i = 0; i < baseline->row_count; i++)
        if (baseline->rows[i].process == row->process)
            return &baseline->rows[i].counters;
    /* If rows were left out last time, this process may be old, and its counts are not this interval's. */
    return baseline->live_processes > baseline->row_count ? &row->counters : &none;
}

void watch_record(struct watch *watch)
{
    struct status *status = &watch->status;
    const struct status *baseline = &watch->baseline;
    uint64_t ns = excess_u64(status->totals.wall_ns, baseline->totals.wall_ns);
    qsort(status->rows, status->row_count, sizeof *status->rows, compare_rows);
    for (uint32_t i = 0; i < status->row_count; i++) {
        struct status_row *row = &status->rows[i];
        row->name[sizeof row->name - 1] = '\0';
        watch->row_rates[i] = rates_between(&row->counters, counters_before(baseline, row), ns);
    }
    watch->history[watch->ticks++ % WATCH_HISTORY] = (struct moment){
        .capacity_pages = status->totals.capacity_pages,
        .resident_pages = status->resident_pages,
        .rates = rates_between(&status->totals.counters, &baseline->totals.counters, ns),
    };
    watch->baseline = *status;
}

enum watch_news watch_next(struct watch *watch, int input)
{
    if (watch->tick_limit != 0 && watch->ticks >= watch->tick_limit)
        return WATCH_FINISHED;
    uint64_t wait_ns = excess_u64(watch->next_tick_ns, clock_now_ns());
    struct timespec wait = { (time_t)(wait_ns / NS_PER_SECOND), (long)(wait_ns % NS_PER_SECOND) };
    struct pollfd sources[] = { { .fd = watch->connection, .events = POLLRDHUP },
                                { .fd = input, .events = POLLIN } };
    if (wait_ns > 0 && ppoll(sources, COUNT_OF(sources), &wait, NULL) != 0)
        return sources[0].revents ? WATCH_ENDED : WATCH_INPUT;
    if (status_read(watch->connection, &watch->status) != 0)
        return WATCH_ENDED;
    watch_record(watch);
    /* After a pause, carry on from now rather than catch up. */
    uint64_t now_ns = clock_now_ns();
    bool late = watch->ticks == 1 || watch->next_tick_ns + watch->interval_ns / 2 < now_ns;
    watch->next_tick_ns = (late ? now_ns : watch->next_tick_ns) + watch->interval_ns;
    return WATCH_TICK;
}

const struct moment *watch_moment(const struct watch *watch, uint64_t age)
{
    if (age >= min_u64(watch->ticks, WATCH_HISTORY))
        return NULL;
    return &watch->history[(watch->ticks - 1 - age) % WATCH_HISTORY];
}

/* The gap between round capacities just above this one. */
static uint64_t step_above(uint64_t pages)
{
    return ((uint64_t)1 << (63 - __builtin_clzll(max_u64(pages, FLOOR_PAGES)))) / 4;
}

static uint64_t pages_to_lower(const struct status *status)
{
    if (status->totals.capacity_pages != SIZE_UNLIMITED)
        return max_u64(status->totals.capacity_pages, FLOOR_PAGES);
    bool by_largest = status->per_process && status->row_count > 0;
    return max_u64(by_largest ? status->rows[0].resident_pages : status->resident_pages, FLOOR_PAGES);
}

uint64_t watch_step_up(const struct status *status)
{
    uint64_t pages = status->totals.capacity_pages;
    return pages >= LARGEST_PAGES ? SIZE_UNLIMITED : (pages / step_above(pages) + 1) * step_above(pages);
}

uint64_t watch_step_down(const struct status *status)
{
    uint64_t below = pages_to_lower(status) - 1;
    return max_u64(below / step_above(below) * step_above(below), FLOOR_PAGES);
}

uint64_t watch_double(const struct status *status)
{
    return status->totals.capacity_pages >= LARGEST_PAGES ? SIZE_UNLIMITED
                                                          : status->totals.capacity_pages * 2;
}

uint64_t watch_halve(const struct status *status)
{
    return max_u64(pages_to_lower(status) / 2, FLOOR_PAGES);
}
