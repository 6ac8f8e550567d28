/* The pagers of the run: their joining, their messages and their leaving. */
#pragma once

#include "runtime/supervisor/state/run.h"

/* Takes over the socket, and answers the message. Both pids are the kernel's word. */
void members_join(int socket, pid_t pid, pid_t pager_pid, const struct message *join);

/* The process has exited, or has made an exec: waits a moment for its pager to leave. */
void members_await_end(pid_t pid);
