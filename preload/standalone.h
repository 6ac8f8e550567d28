/* Preloading without the launcher: the options come from variables, and the library starts the supervisor. */
#pragma once

#include <stdbool.h>

#include "runtime/common/protocol.h"

/* Whether the environment names a run, or has the options for one. */
bool standalone_is_wanted(char *const *environment);

/* False if the memtide command cannot be run. If it refuses the options, it says why, and the process ends.
 */
bool standalone_start(const char *library, char **arguments, char *const *environment,
                      struct run_address *address);
