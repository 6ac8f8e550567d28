/* The simulator runs a plug-in in its own process, so the plug-in's crash is the command's. This turns that,
 * or a call of exit, into one line that names the plug-in, and status 125. Until a plug-in is loaded it does
 * nothing. */
#pragma once

#include "memtide/policy.h"

/* For a verb that may load plug-ins, before it does. */
void crash_guard_enable(void);

/* For the loader, on the main thread. A crash between the two is blamed on the plug-in's start; `policy` is
 * NULL if it was refused. */
void crash_guard_loading(const char *path);
void crash_guard_loaded(const struct memtide_policy *policy);

/* Around a thread's calls of a policy, which may be built in or NULL. */
void crash_guard_enter(const struct memtide_policy *policy);
void crash_guard_leave(void);
