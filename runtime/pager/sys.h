/* System calls without libc: no errno, no cancellation, no symbol that another preload could take.
 * Every result is a value or a negative errno. Any thread may call. */
#pragma once

#include <errno.h>
#include <linux/futex.h>
#include <stdbool.h>
#include <stdint.h>
#include <sys/syscall.h>

static inline long sys_call6(long number, long a, long b, long c, long d, long e, long f)
{
    long result;
    register long r10 __asm__("r10") = d;
    register long r8 __asm__("r8") = e;
    register long r9 __asm__("r9") = f;
    __asm__ volatile("syscall"
                     : "=a"(result)
                     : "0"(number), "D"(a), "S"(b), "d"(c), "r"(r10), "r"(r8), "r"(r9)
                     : "rcx", "r11", "memory");
    return result;
}

#define SYS_PAD(number, a, b, c, d, e, f, ...)                                                               \
    sys_call6(number, (long)(a), (long)(b), (long)(c), (long)(d), (long)(e), (long)(f))

/* sys_call(SYS_name, up to six arguments) */
#define sys_call(...) SYS_PAD(__VA_ARGS__, 0, 0, 0, 0, 0, 0, 0)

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
