/* The sockets on which the run listens. */
#pragma once

#include "runtime/base/error.h"
#include "runtime/supervisor/system/loop.h"

/* Opens the abstract socket. `ready` is called when either socket has a connection to accept. */
int listeners_open(void (*ready)(struct source *listener), struct error *error);

/* Opens the socket in the file system too. */
void listeners_open_path(void);

void listeners_close(void);
