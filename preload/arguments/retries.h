/* Calls that lose nothing when they fail or stop short, and so may be made again. */
#pragma once

#include "preload/arguments/load.h"

long retries_make_futex(struct loader *loader, const struct system_call *call, call_handler *make);
long retries_make_madvise(struct loader *loader, const struct system_call *call, call_handler *make);
