#include "runtime/supervisor/plan/evict_path.h"

#include "runtime/common/move_safety.h"

int evict_path_settle(struct run_settings *settings, unsigned drivers, bool quiet, struct error *error)
{
    if (settings->evict == EVICT_MOVE && move_safety_is_missing())
        return error_set(error, "--evict move: this kernel has no UFFDIO_MOVE, which came with Linux 6.8; "
                                "use --evict copy, or leave the option out");
    const char *obstacle = move_safety_obstacle(drivers);
    bool is_forced = obstacle && settings->evict == EVICT_MOVE;
    if (obstacle && settings->evict == EVICT_AUTO)
        settings->evict = EVICT_COPY;
    if (is_forced && !quiet)
        warn_user("--evict move is not advised here, and makes every read slower: %s", obstacle);
    settings->holds_reads = is_forced || drivers & DRIVER_DOES_NOT_DIRTY;
    return 0;
}
