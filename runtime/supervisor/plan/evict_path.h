/* Holds `--evict` against what this kernel can do. */
#pragma once

#include "runtime/base/error.h"
#include "runtime/common/protocol.h"

/* Turns auto into copy where moving is unsafe, and refuses move where the kernel lacks it. */
int evict_path_settle(enum evict_path *path, bool quiet, struct error *error);
