/* From the sample to the whole: the faults and the slowdown at each capacity. */
#pragma once

#include <jansson.h>
#include <stdbool.h>

#include "tools/size/subject.h"

struct estimate_request {
    const char *log;
    struct fault_costs costs; /* as measured */
    uint64_t delay_ns;        /* the price of a refault in place of those, if has_delay */
    bool has_delay;
    uint64_t user_ns;
};

/* What --stats writes; docs/size.md has the keys. NULL with a message. */
json_t *estimate_make(const struct estimate_request *request, struct error *error);
