/* When to try again something that gains speed, but that other work on the machine has spoilt. */
#pragma once

#include <stdbool.h>

#include "runtime/common/units.h"

struct backoff {
    uint64_t retry_ns, pause_ns;
};

/* The pause doubles with each try that did not last, up to a second. */
static inline void backoff_note_end(struct backoff *backoff, uint64_t now_ns, uint64_t first_pause_ns,
                                    bool has_lasted)
{
    backoff->pause_ns =
        has_lasted ? 0 : min_u64(max_u64(2 * backoff->pause_ns, first_pause_ns), NS_PER_SECOND);
    backoff->retry_ns = now_ns + backoff->pause_ns;
}
