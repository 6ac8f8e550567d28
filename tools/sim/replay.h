/* What a report wants of the simulator, from one pass over a log. */
#pragma once

#include "runtime/log/reader.h"
#include "tools/sim/curve.h"

enum { REPLAY_MAX_POLICIES = 16 };

struct replay_summary {
    uint64_t requests; /* faults and soft faults */
    uint64_t faults;   /* as recorded */

    /* Under the recorded shares and seed. LFD's is a lower bound, and any but the run's own an estimate. */
    uint64_t lfd_faults;
    uint64_t policy_faults[REPLAY_MAX_POLICIES];

    /* What a run under each of those would count, with the same window; all zeros unless asked for. */
    struct prediction {
        uint64_t faults, faults_low, faults_high; /* the last is SIZE_UNLIMITED if the log supports none */
    } predictions[REPLAY_MAX_POLICIES];

    struct curve *curve; /* finished; an estimate, for the tree in one memory. The caller destroys it */
    uint64_t least_share_pages;
    uint64_t window_pages; /* below this capacity the curve means nothing */
};

/* Reads to the end of what is sound, on any thread, and takes eight bytes an event. `policies` is NULL, or
 * names of built-in policies that end with NULL. 0, or -1 with a message. */
int replay_log(struct log_reader *reader, const char *const *policies, bool predicts,
               struct replay_summary *summary, struct error *error);
