/* Every signal comes here first, and with SIGSYS every system call that the program makes. */
#pragma once

/* Decides which calls may go straight to the kernel. */
void dispatch_start(void);
