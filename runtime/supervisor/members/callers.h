/* Connections that are not members yet: pagers that join, processes that are about to exec, and tools. The
 * first two show the secret; a tool must belong to the run's user, or to root. Anyone on the machine
 * can connect, so callers are limited in number and in time. */
#pragma once

#include <stdbool.h>

#include "runtime/base/error.h"

int callers_listen(struct error *error);

/* Closes those that have been silent for too long. True while another may come to that. */
bool callers_tend(void);
