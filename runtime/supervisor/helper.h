/* The supervisor's child processes: the store's server, and the hosts of a policy plug-in. */
#pragma once

enum { HELPER_PARENT = -1 };

/* Forks, with a socket between the two. The child gets its end, and dies with the supervisor; what it prints
 * goes to standard error. The parent gets HELPER_PARENT and its own end, which is -1 on failure. */
int helper_fork(int *parent_end);

/* Gives the helpers a moment to finish, once their sockets are closed. */
void helper_await_all(void);
