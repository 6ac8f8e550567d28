/* The supervisor's child processes: the store's server, and the hosts of a policy plug-in. */
#pragma once

enum { SUBPROCESS_PARENT = -1 };

/* Forks, with a socket between the two. The child gets its end, and dies with the supervisor; what it prints
 * goes to standard error. The parent gets SUBPROCESS_PARENT and its own end, which is -1 on failure. */
int subprocess_fork(int *parent_end);

/* Gives them a moment to finish, once their sockets are closed. */
void subprocess_await_all(void);
