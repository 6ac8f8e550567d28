#include "tools/sim/progress.h"

#include <stdio.h>
#include <unistd.h>

#include "runtime/base/clock.h"
#include "runtime/common/units.h"

#define FIRST_DELAY_NS (500 * NS_PER_MS)
#define PERIOD_NS (100 * NS_PER_MS)

struct progress progress_start(bool quiet)
{
    return (struct progress){ .wanted = !quiet && isatty(STDERR_FILENO),
                              .next_ns = clock_now_ns() + FIRST_DELAY_NS };
}

void progress_show(struct progress *progress, const char *stage, double fraction, uint64_t requests)
{
    if (!progress->wanted || clock_now_ns() < progress->next_ns)
        return;
    progress->next_ns = clock_now_ns() + PERIOD_NS;
    progress->shown = true;
    char share[16] = "", count[48] = "";
    if (fraction >= 0)
        snprintf(share, sizeof share, " %.0f%%", 100 * fraction);
    if (requests)
        snprintf(count, sizeof count, " (%.1f million requests)", (double)requests / 1e6);
    /* The cursor goes back to the margin, so that a warning overwrites the line. */
    fprintf(stderr, "\033[K%s...%s%s\r", stage, share, count);
}

void progress_erase(struct progress *progress)
{
    if (progress->shown)
        fputs("\033[K", stderr);
    progress->shown = false;
}
