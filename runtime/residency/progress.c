#include "runtime/residency/progress.h"

#include "runtime/residency/evict.h"

/* Time is counted in faults, so that a run repeats. */
enum { RECENT_PAGES = PROGRESS_RECENT_PAGES, STUCK_REPEATS = 8, HOLD_FAULTS = 4096 };

static uint32_t known(const struct fault_history *history)
{
    return (uint32_t)min_u64(history->count, RECENT_PAGES);
}

static bool end_hold(struct residency *residency, struct fault_history *history)
{
    bool was_stuck = history->repeats >= STUCK_REPEATS;
    history->repeats = 0;
    residency->progress.stuck_threads -= was_stuck;
    for (uint32_t i = 0; was_stuck && i < known(history); i++)
        residency_page(residency, history->recent[i])->held = false;
    return was_stuck;
}

static void move_on(struct residency *residency, struct fault_history *history)
{
    if (end_hold(residency, history))
        for (uint32_t i = 0; i < known(history); i++)
            evict_retry_page(residency, history->recent[i]);
}

void progress_note_fault(struct residency *residency, uint32_t thread, uint32_t page)
{
    struct progress *progress = &residency->progress;
    struct fault_history *histories = progress->histories, *history = &histories[thread % PROGRESS_THREADS];
    if (++progress->faults % HOLD_FAULTS == 0)
        for (uint32_t i = 0; progress->stuck_threads && i < PROGRESS_THREADS; i++)
            if (histories[i].repeats && progress->faults - histories[i].last_fault > HOLD_FAULTS)
                move_on(residency, &histories[i]);
    bool repeated = false;
    for (uint32_t i = 0; history->thread == thread && i < known(history); i++)
        repeated |= history->recent[i] == page;
    history->last_fault = progress->faults;
    if (!repeated) {
        move_on(residency, history);
        if (history->thread != thread)
            *history = (struct fault_history){ .thread = thread, .last_fault = progress->faults };
        history->recent[history->count % RECENT_PAGES] = page;
        history->count = history->count == 2 * RECENT_PAGES - 1 ? RECENT_PAGES : history->count + 1;
        return;
    }
    if (history->repeats < STUCK_REPEATS)
        progress->stuck_threads += ++history->repeats == STUCK_REPEATS;
    if (history->repeats == STUCK_REPEATS)
        residency_page(residency, page)->held = true;
}

void progress_reset(struct residency *residency)
{
    for (uint32_t i = 0; residency->progress.stuck_threads && i < PROGRESS_THREADS; i++)
        end_hold(residency, &residency->progress.histories[i]);
}
