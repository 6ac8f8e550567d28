/* The run's sockets, and callers that are not members yet: pagers that join, processes that are about to
 * exec, and tools. The first two show the secret; a tool must belong to the run's user, or to root. */
#pragma once

#include "runtime/base/error.h"

int door_open(struct error *error);

/* Opens the socket in the file system too. */
void door_open_path(void);

void door_close(void);
