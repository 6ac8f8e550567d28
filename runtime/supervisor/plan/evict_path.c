#include "runtime/supervisor/plan/evict_path.h"

#include "runtime/common/move_safety.h"

int evict_path_settle(enum evict_path *path, bool quiet, struct error *error)
{
    if (*path == EVICT_MOVE && move_safety_is_missing())
        return error_set(error, "--evict move: this kernel has no UFFDIO_MOVE, which came with Linux 6.8; "
                                "use --evict copy, or leave the option out");
    const char *obstacle = move_safety_obstacle();
    if (obstacle && *path == EVICT_AUTO)
        *path = EVICT_COPY;
    if (obstacle && *path == EVICT_MOVE && !quiet)
        warn_user("--evict move is a risk here: %s", obstacle);
    return 0;
}
