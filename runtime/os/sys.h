/* memtide's own system calls, without libc: no errno, no cancellation, no symbol that a preload could take.
 * Every result is a value or a negative errno. Any thread may call. */
#pragma once

#include <errno.h>
#include <linux/futex.h>
#include <sys/syscall.h>
#include <sys/uio.h>

#include "runtime/x86_64/processor.h"

/* Each call carries this in the upper half of an argument where the kernel ignores it. That is how it gets
 * past a seccomp filter of the program's: see preload/calls/sandbox.c. */
#define SYS_MARK_HIGH 0x6d746964U
#define SYS_MARK ((long)SYS_MARK_HIGH << 32)

#define SYS_PAD(number, a, b, c, d, e, ...)                                                                  \
    processor_system_call(number, (long)(a), (long)(b), (long)(c), (long)(d), (long)(e), SYS_MARK)

/* sys_call(SYS_name, up to five arguments) */
#define sys_call(...) SYS_PAD(__VA_ARGS__, 0, 0, 0, 0, 0, 0)

static inline long sys_mmap(uint64_t address, uint64_t bytes, int protection, int flags, int descriptor,
                            uint64_t offset)
{
    return processor_system_call(SYS_mmap, (long)address, (long)bytes, protection, flags,
                                 SYS_MARK | (uint32_t)descriptor, (long)offset);
}

/* Reads ranges of the memory of `pid` into one buffer. */
static inline long sys_gather(long pid, struct iovec buffer, const struct iovec *ranges, uint32_t count)
{
    return processor_system_call(SYS_process_vm_readv, SYS_MARK | pid, (long)&buffer, 1, (long)ranges, count,
                                 0);
}

static inline bool sys_failed(long result)
{
    return (unsigned long)result > -4096UL;
}

static inline void sys_wait_while(const volatile void *word, uint32_t value)
{
    sys_call(SYS_futex, word, FUTEX_WAIT_PRIVATE, value);
}

static inline void sys_wake(const volatile void *word)
{
    sys_call(SYS_futex, word, FUTEX_WAKE_PRIVATE, INT32_MAX);
}

static inline _Noreturn void sys_exit_process(long status)
{
    for (;;)
        sys_call(SYS_exit_group, status);
}
