/* Holds steps back until it is known what followed each request: when its page could be seen again, and how
 * soon it then was. The delay goes by the number of pages, so a trace of any length streams. */
#pragma once

#include "tools/sim/live/guess.h"
#include "tools/sim/sequence.h"

struct delayed_step {
    uint32_t step;
    uint32_t id;          /* of its page, with no gaps: a forked child has few of its parent's numbers */
    struct unseen unseen; /* of a request */
    uint64_t value;       /* of a step that takes one */
};

/* All zeros is empty. */
struct lookahead {
    struct delayed_step *ring; /* by position, modulo `room` */
    uint64_t first, end, room;
    uint64_t requests;
    uint32_t next_length;
    struct last_request {
        uint64_t position; /* plus one; 0 if there is none */
        uint64_t seen_from;
        uint64_t time;
        uint32_t id; /* plus one */
    } * pages;       /* may be sparse, so it is not touched until it is used */
    uint32_t page_room, page_count;
};

void lookahead_add(struct lookahead *lookahead, uint32_t step, uint64_t value);

/* The next step that has waited long enough, or with `ending` any. NULL if there is none. It is valid until
 * the next call of either. */
const struct delayed_step *lookahead_take(struct lookahead *lookahead, bool ending);

void lookahead_free(struct lookahead *lookahead);
