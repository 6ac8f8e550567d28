/* Where a trace's steps go: they gather in a sequence, and are handed on a part at a time. */
#pragma once

#include <stdbool.h>

#include "runtime/base/error.h"
#include "tools/sim/sequence.h"

struct sink {
    void *context;
    /* The next part of one memory's sequence; memories are dense numbers. May exchange `part` for another
     * sequence. 0, or -1 with a message. */
    int (*take)(void *context, uint32_t memory, struct sequence *part, bool last, struct error *error);
    size_t part_steps;
    bool whole; /* each sequence must come in one part, so that part_steps is a limit */
    bool wants_time;
    bool wants_unseen;     /* STEP_EVICTED and STEP_NOTE */
    unsigned sample_shift; /* it is given one page in 2^this */
    bool wants_details;
    bool wants_log_writes; /* STEP_WRITE from a log too */
};

struct feed {
    const struct sink *sink;
    uint32_t memory;
    struct sequence part;
};

/* Fails at once if so many more steps would pass the limit. */
int feed_expect(const struct feed *feed, uint64_t steps, struct error *error);

/* Hands on a full part. */
int feed_flush(struct feed *feed, struct error *error);

static inline int feed_page(struct feed *feed, enum step_kind kind, uint32_t page, struct error *error)
{
    if (feed->part.count >= feed->sink->part_steps && feed_flush(feed, error))
        return -1;
    sequence_add(&feed->part, kind, page);
    return 0;
}

/* As feed_page, for many steps that are ready. */
int feed_steps(struct feed *feed, const uint32_t *steps, size_t count, bool has_writes, struct error *error);

int feed_value(struct feed *feed, enum step_kind kind, uint64_t value, struct error *error);

/* Hands on the last part, and frees it. A feed that is given up has its `part` freed by its owner. */
int feed_end(struct feed *feed, struct error *error);

/* The longest sequence that this machine's memory can hold for LFD. */
size_t feed_max_whole_steps(void);
