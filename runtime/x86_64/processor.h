/* The facts of the processor, and the instructions that C cannot say. Any thread may call. */
#pragma once

#include <cpuid.h>
#include <elf.h>
#include <linux/audit.h>
#include <stdbool.h>
#include <stdint.h>

enum {
    PROCESSOR_ELF_MACHINE = EM_X86_64,
    PROCESSOR_RELATIVE_RELOCATION = R_X86_64_RELATIVE,
    PROCESSOR_CALL_BYTES = 2,       /* of the instruction that makes a system call */
    PROCESSOR_RED_ZONE_BYTES = 128, /* below the stack pointer, and still the program's */
    PROCESSOR_THREAD_BYTES = 2304,  /* what libc keeps from the thread pointer up */
};

#define PROCESSOR_AUDIT_ARCH AUDIT_ARCH_X86_64
#define PROCESSOR_RSEQ_SIGNATURE 0x53053053U /* as glibc registers it */
#define PROCESSOR_NAME "x86-64"
#define PROCESSOR_VDSO_CLOCK "__vdso_clock_gettime"

static inline long processor_system_call(long number, long a, long b, long c, long d, long e, long f)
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

static inline void processor_relax(void)
{
    __builtin_ia32_pause();
}

static inline bool processor_has_keys(void)
{
    unsigned a, b, c, d;
    return __get_cpuid_count(7, 0, &a, &b, &c, &d) && c & bit_OSPKE;
}

/* The calling thread's rights to protection keys; 0 allows all. Only where there are keys. */
static inline void processor_set_key_rights(uint32_t rights)
{
    __asm__ volatile("wrpkru" : : "a"(rights), "c"(0), "d"(0) : "memory");
}

static inline uint32_t processor_key_rights(void)
{
    uint32_t rights;
    __asm__ volatile("rdpkru" : "=a"(rights) : "c"(0) : "rdx");
    return rights;
}
