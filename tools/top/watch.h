/* A live run as `top` sees it: its latest status, its rates and their recent history. */
#pragma once

#include "runtime/common/units.h"
#include "runtime/supervisor/reporting/status.h"

enum { WATCH_HISTORY = 512 };

/* Each is a count a second. */
struct rates {
    double faults;
    double first_touches;
    double refaults;
    double soft_faults;
    double evictions;
    double writebacks;
    double stall_percent; /* of the interval; summed over processes, so it may pass 100 */
};

struct moment {
    uint64_t capacity_pages;
    uint64_t resident_pages;
    struct rates rates;
};

struct watch {
    int connection;
    uint64_t interval_ns;
    uint64_t tick_limit; /* 0 for none */
    uint64_t ticks;
    uint64_t next_tick_ns;
    struct status status;   /* rows in order of resident size */
    struct status baseline; /* at the last tick */
    struct rates row_rates[STATUS_MAX_ROWS];
    struct moment history[WATCH_HISTORY];
};

enum watch_news { WATCH_TICK, WATCH_INPUT, WATCH_ENDED, WATCH_FINISHED };

/* Waits for the next tick and takes its reading, the first one at once. Returns early with WATCH_INPUT for
 * a signal, or if `input`, which may be -1, is readable. WATCH_FINISHED: the ticks are used up. */
enum watch_news watch_next(struct watch *watch, int input);

/* Takes `watch->status` as a tick's reading. The first one's rates are means since the run began. */
void watch_record(struct watch *watch);

/* The tick `age` before the latest, or NULL. */
const struct moment *watch_moment(const struct watch *watch, uint64_t age);

/* The next round capacity: there are four to each doubling. From `max`, down starts at what is resident. */
uint64_t watch_step_up(const struct status *status);
uint64_t watch_step_down(const struct status *status);
uint64_t watch_double(const struct status *status);
uint64_t watch_halve(const struct status *status);
