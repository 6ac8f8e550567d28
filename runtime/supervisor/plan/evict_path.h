/* Holds `--evict` against what this kernel can do. */
#pragma once

#include "runtime/base/error.h"
#include "runtime/common/protocol.h"

/* Turns auto into copy where moving is unsafe, refuses move where the kernel lacks it, and says whether reads
 * must be held. */
int evict_path_settle(struct run_settings *settings, unsigned drivers, bool quiet, struct error *error);
