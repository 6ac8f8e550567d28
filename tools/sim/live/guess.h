/* Makes up the touches that a log could not see. They matter only on a page that a model has unmapped, so a
 * touch is drawn only then. Time is counted in the log's requests. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#include "runtime/common/observation.h"

/* A stretch after a request, in which no touch of its page could be seen. */
struct unseen {
    uint32_t length;
    uint32_t gap_before; /* from the end of the page's last such stretch to this request */
    uint32_t gap_after;  /* from the end of this one to its next request */
};

#define GAP_ENDLESS UINT32_MAX

struct guess {
    enum {
        TOUCHES_NONE,
        TOUCHES_LIKELY, /* at the pace of the gap before for a while, and then at that of the gap after */
        TOUCHES_MANY,   /* faster, and for longer */
    } touches;
    bool paced_by_faults; /* the recorded time went on faults, and so stretches with their number */
    /* From -1 to 1, for what differs between two runs: a little less or more room, and a schedule that counts
     * faults a little behind or ahead. */
    double room, lead;
    uint64_t seed; /* added to the policy's */
};

/* The next touch after `now` in a stretch that began at `start`, or infinity. */
double guess_next_touch(const struct guess *guess, uint64_t *random, const struct unseen *unseen,
                        uint64_t start, double now);

/* Whether `now` lies in the stretch, and neither gap tells the pace there. */
static inline bool guess_is_blind(const struct unseen *unseen, uint64_t start, double now)
{
    return now - (double)start < unseen->length &&
           unseen->gap_before > max_u64(unseen->length, LEASE_LEAST_LIMIT) &&
           unseen->gap_after > unseen->length;
}

/* Touches that are still to come, the earliest first. All zeros is empty. */
struct agenda {
    struct touch {
        double time;
        uint32_t id;
    } * touches;
    size_t count, room;
};

void agenda_add(struct agenda *agenda, struct touch touch);

/* False if none is due before `end`. */
bool agenda_take(struct agenda *agenda, double end, struct touch *touch);
