#include "runtime/pager/progress.h"

#include "runtime/pager/evict.h"
#include "runtime/pager/pages.h"

/* Time is counted in faults, so that a run repeats. */
enum { RECENT_PAGES = 8, STUCK_REPEATS = 8, THREADS = 1024, HOLD_FAULTS = 4096 };

struct history {
    uint32_t thread;
    uint32_t repeats; /* faults in a row on recent pages */
    uint32_t count;
    uint32_t recent[RECENT_PAGES];
    uint64_t last_fault;
};

static struct history histories[THREADS];
static uint64_t faults;
static uint32_t stuck_threads;

static uint32_t known(const struct history *history)
{
    return (uint32_t)min_u64(history->count, RECENT_PAGES);
}

static bool end_hold(struct history *history)
{
    bool was_stuck = history->repeats >= STUCK_REPEATS;
    history->repeats = 0;
    stuck_threads -= was_stuck;
    for (uint32_t i = 0; was_stuck && i < known(history); i++)
        page_at(history->recent[i])->held = false;
    return was_stuck;
}

static void move_on(struct history *history)
{
    if (end_hold(history))
        for (uint32_t i = 0; i < known(history); i++)
            evict_retry_page(history->recent[i]);
}

void progress_note_fault(uint32_t thread, uint32_t page)
{
    if (++faults % HOLD_FAULTS == 0)
        for (uint32_t i = 0; stuck_threads && i < THREADS; i++)
            if (histories[i].repeats && faults - histories[i].last_fault > HOLD_FAULTS)
                move_on(&histories[i]);
    struct history *history = &histories[thread % THREADS];
    bool repeated = false;
    for (uint32_t i = 0; history->thread == thread && i < known(history); i++)
        repeated |= history->recent[i] == page;
    history->last_fault = faults;
    if (!repeated) {
        move_on(history);
        if (history->thread != thread)
            *history = (struct history){ .thread = thread, .last_fault = faults };
        history->recent[history->count % RECENT_PAGES] = page;
        history->count = history->count == 2 * RECENT_PAGES - 1 ? RECENT_PAGES : history->count + 1;
        return;
    }
    if (history->repeats < STUCK_REPEATS)
        stuck_threads += ++history->repeats == STUCK_REPEATS;
    if (history->repeats == STUCK_REPEATS)
        page_at(page)->held = true;
}

void progress_reset(void)
{
    for (uint32_t i = 0; stuck_threads && i < THREADS; i++)
        end_hold(&histories[i]);
}
