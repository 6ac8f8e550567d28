/* Connections that are not members yet: pagers that join, processes that are about to exec, and tools. The
 * first two show the secret; a tool must belong to the run's user, or to root. */
#pragma once

#include "runtime/base/error.h"

int callers_listen(struct error *error);
