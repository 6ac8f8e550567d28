/* Beginnings: of a task, and of a program. Any thread may call. */
#pragma once

#include <stdint.h>

/* As libc's clone, with a negative errno for a failure. The child exits with what `entry` returns.
 * `mark` goes with both system calls as their last argument. */
long spawn_task(int (*entry)(void *), void *stack_top, long flags, void *argument, void *child_tid,
                long mark);

/* Starts a program as the kernel does: `stack` points at its count of arguments. */
_Noreturn void spawn_program(uint64_t entry, uint64_t *stack);

/* Where the kernel enters the library when it is run as a program. Its user defines this. */
_Noreturn void spawn_on_exec(uint64_t *stack);
