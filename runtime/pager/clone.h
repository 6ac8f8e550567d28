/* The few things that C cannot say. Any thread may call. */
#pragma once

#include <stdint.h>

/* As libc's clone, with a negative errno for a failure. The child exits with what `entry` returns. */
long clone_raw(int (*entry)(void *), void *stack_top, long flags, void *argument, void *parent_tid, void *tls,
               void *child_tid);

long call_on_stack(long (*function)(void *), void *argument, void *stack_top);

static inline char *thread_pointer(void)
{
    char *pointer;
    __asm__("mov %%fs:0, %0" : "=r"(pointer));
    return pointer;
}
