/* The pagers of the run: their joining, their messages and their leaving. */
#pragma once

#include "runtime/supervisor/state/run.h"

/* Takes over the socket, and answers the message. Both pids are the kernel's word. */
void members_join(int socket, pid_t pid, pid_t pager_pid, const struct message *join);

/* Ends the processes that have no thread left but the pager. True while one may come to that. */
bool members_end_threadless(void);
