/* A debugger cannot read an evicted page, and stops at each trapped call. The run says so once. */
#pragma once

#include <stdbool.h>
#include <sys/types.h>

bool tracers_are_awaited(void);

/* `tracer` is 0 for a process that has none. */
void tracers_note(pid_t pid, pid_t tracer);
