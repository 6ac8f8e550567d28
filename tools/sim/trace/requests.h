/* What the readers of all formats but the log produce: requests by id or name, for a single memory. */
#pragma once

#include "tools/sim/feed.h"
#include "tools/sim/trace/numbering.h"

enum { REQUESTS_BATCH = 2048 };

struct requests {
    struct feed feed;
    struct numbering *numbering;
    uint64_t ids[REQUESTS_BATCH]; /* waiting for their page numbers */
    bool writes[REQUESTS_BATCH];  /* which of them write; all false unless `has_writes` */
    bool has_writes;
    size_t id_count;
    uint32_t last_page;
    uint64_t last_address; /* kept only if the sink wants details */
};

int requests_flush(struct requests *requests, struct error *error);

static inline int requests_id(struct requests *requests, uint64_t id, struct error *error)
{
    requests->ids[requests->id_count++] = id;
    return requests->id_count == REQUESTS_BATCH ? requests_flush(requests, error) : 0;
}

static inline int requests_access(struct requests *requests, uint64_t id, bool is_write, struct error *error)
{
    requests->writes[requests->id_count] = is_write;
    requests->has_writes |= is_write;
    return requests_id(requests, id, error);
}

int requests_name(struct requests *requests, const char *name, size_t bytes, bool is_write,
                  struct error *error);

/* Repeats the last request so many more times. */
int requests_repeat(struct requests *requests, uint64_t times, struct error *error);

/* For STEP_RESIZE and STEP_TIME. */
int requests_value(struct requests *requests, enum step_kind kind, uint64_t value, struct error *error);
