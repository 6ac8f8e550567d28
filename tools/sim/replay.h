/* What a report wants of the simulator, from one pass over a log. */
#pragma once

#include "runtime/base/error.h"
#include "tools/sim/curve.h"

struct replay_summary {
    uint64_t requests;     /* faults and soft faults */
    uint64_t faults;       /* as recorded */
    uint64_t lfd_faults;   /* under the recorded shares: a lower bound for every policy */
    struct curve *curve;   /* finished; an estimate, for the tree in one memory. The caller destroys it */
    uint64_t window_pages; /* below this capacity the curve means nothing */
};

/* Takes eight bytes an event, and may run on any thread. A log that is cut or damaged is replayed as far as
 * it is sound. 0, or -1 with a message. */
int replay_log(const char *path, struct replay_summary *summary, struct error *error);
