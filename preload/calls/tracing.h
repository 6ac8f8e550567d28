/* A program that traces another: a debugger, strace, or LeakSanitizer's helper. */
#pragma once

#include "preload/gate/gate.h"

/* Just before an exec: asks to be traced, if the thread has put that off. */
void tracing_settle(struct gate_thread *thread);

/* A tracee's gate raises a SIGSYS for its calls, which is no news to the tracer. If this status of wait4 is
 * such a stop, lets the tracee go on, and says so. */
bool tracing_passes_on_trap(long tracee, int status);
