#include "tools/sim/feed.h"

#include <string.h>
#include <unistd.h>

#include "runtime/common/units.h"

/* A step takes four bytes and its next use four more; the rest is for pages, and for other programs. */
enum { MACHINE_BYTES_PER_STEP = 12 };

int feed_expect(const struct feed *feed, uint64_t steps, struct error *error)
{
    if (feed->sink->whole && feed->part.count + steps > feed->sink->part_steps)
        return error_set(
            error,
            "lfd holds the whole trace in memory, and the limit on this machine is %zu requests; "
            "leave lfd out, or shorten the trace",
            feed->sink->part_steps);
    return 0;
}

int feed_flush(struct feed *feed, struct error *error)
{
    if (feed_expect(feed, 1, error) ||
        feed->sink->take(feed->sink->context, feed->memory, &feed->part, false, error))
        return -1;
    sequence_clear(&feed->part);
    return 0;
}

int feed_steps(struct feed *feed, const uint32_t *steps, size_t count, bool has_writes, struct error *error)
{
    struct sequence *part = &feed->part;
    while (count) {
        if (part->count >= feed->sink->part_steps && feed_flush(feed, error))
            return -1;
        if (part->count == part->room)
            sequence_grow(part);
        size_t taken = min_u64(count, min_u64(part->room, feed->sink->part_steps) - part->count);
        memcpy(part->steps + part->count, steps, taken * sizeof *steps);
        part->has_writes |= has_writes;
        part->count += taken;
        steps += taken;
        count -= taken;
    }
    return 0;
}

int feed_value(struct feed *feed, enum step_kind kind, uint64_t value, struct error *error)
{
    if (feed->part.count >= feed->sink->part_steps && feed_flush(feed, error))
        return -1;
    sequence_add_value(&feed->part, kind, value);
    return 0;
}

int feed_end(struct feed *feed, struct error *error)
{
    int result = feed->sink->take(feed->sink->context, feed->memory, &feed->part, true, error);
    sequence_free(&feed->part);
    return result;
}

size_t feed_max_whole_steps(void)
{
    return min_u64(SEQUENCE_MAX_STEPS,
                   (uint64_t)sysconf(_SC_PHYS_PAGES) * PAGE_BYTES / MACHINE_BYTES_PER_STEP);
}
