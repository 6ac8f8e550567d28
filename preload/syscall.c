/* libc's `syscall`. Most numbers go straight to the kernel, with no frame of their own: a vfork, a thread's
 * clone and a return from a signal could not come back through one. */
#include <fcntl.h>
#include <sched.h>

#include "preload/hooks.h"
#include "runtime/pager/sys.h"

enum { HOOKED_NUMBERS = 512 };

__attribute__((used)) static const bool hooked[HOOKED_NUMBERS] __asm__("hooked_numbers") = {
    [SYS_brk] = true,
    [SYS_clone] = true,
    [SYS_clone3] = true,
    [SYS_execve] = true,
    [SYS_execveat] = true,
    [SYS_exit] = true,
    [SYS_exit_group] = true,
    [SYS_fork] = true,
    [SYS_futex] = true,
    [SYS_madvise] = true,
    [SYS_mlock] = true,
    [SYS_mlock2] = true,
    [SYS_mlockall] = true,
    [SYS_mmap] = true,
    [SYS_mremap] = true,
    [SYS_munlock] = true,
    [SYS_munlockall] = true,
    [SYS_munmap] = true,
    [SYS_process_madvise] = true,
    [SYS_set_robust_list] = true,
    [SYS_set_tid_address] = true,
    [SYS_setgid] = true,
    [SYS_setgroups] = true,
    [SYS_setns] = true,
    [SYS_setregid] = true,
    [SYS_setresgid] = true,
    [SYS_setresuid] = true,
    [SYS_setreuid] = true,
    [SYS_setuid] = true,
    [SYS_shmat] = true,
    [SYS_unshare] = true,
};

/* The operations that write to a futex fail with EFAULT where any other access would wait for the pager. */
static void pin_futex(const long *value)
{
    long operation = value[1] & FUTEX_CMD_MASK, word = 0;
    if (operation == FUTEX_LOCK_PI || operation == FUTEX_LOCK_PI2 || operation == FUTEX_TRYLOCK_PI ||
        operation == FUTEX_UNLOCK_PI)
        word = value[0];
    if (operation == FUTEX_WAKE_OP || operation == FUTEX_WAIT_REQUEUE_PI || operation == FUTEX_CMP_REQUEUE_PI)
        word = value[4];
    if (word)
        locking_pin((uint64_t)word, sizeof(uint32_t), PIN_FOR_KERNEL);
}

static long pass_on(long number, const long *value)
{
    if (number == SYS_futex)
        pin_futex(value);
    if (number == SYS_set_tid_address || number == SYS_set_robust_list)
        locking_pin((uint64_t)value[0], sizeof(struct robust_list_head), PIN_FOR_KERNEL);
    long result = sys_call6(number, value[0], value[1], value[2], value[3], value[4], value[5]);
    if (number >= SYS_setuid && number <= SYS_setresgid && !result)
        threads_share_credentials();
    return result;
}

static long route(long number, const long *value)
{
    uint64_t start = (uint64_t)value[0], bytes = (uint64_t)value[1];
    switch (number) {
    case SYS_mmap:
        return hook_mmap(start, bytes, (int)value[2], (int)value[3], (int)value[4], (uint64_t)value[5]);
    case SYS_munmap:
        return hook_munmap(start, bytes);
    case SYS_mremap:
        return hook_mremap(start, bytes, (uint64_t)value[2], (int)value[3], (uint64_t)value[4]);
    case SYS_madvise:
        return hook_madvise(start, bytes, (int)value[2]);
    case SYS_process_madvise:
        return hook_process_madvise((int)value[0], bytes, (uint64_t)value[2], (int)value[3],
                                    (unsigned)value[4]);
    case SYS_brk:
        return (long)hook_brk(start);
    case SYS_shmat:
        return hook_shmat((int)value[0], (uint64_t)value[1], (int)value[2]);
    case SYS_mlock:
    case SYS_mlock2:
        return hook_mlock(start, bytes, number == SYS_mlock ? 0 : (unsigned)value[2]);
    case SYS_munlock:
        return hook_munlock(start, bytes);
    case SYS_mlockall:
        return hook_mlockall((int)value[0]);
    case SYS_munlockall:
        return hook_munlockall();
    case SYS_fork:
    case SYS_clone:
    case SYS_clone3:
        return hook_fork(number, value);
    case SYS_unshare:
        return hook_unshare((unsigned)value[0]);
    case SYS_setns:
        return hook_setns((int)value[0], (int)value[1]);
    case SYS_execve:
        return hook_execveat(AT_FDCWD, (const char *)value[0], (char **)value[1], (char **)value[2], 0);
    case SYS_execveat:
        return hook_execveat((int)value[0], (const char *)value[1], (char **)value[2], (char **)value[3],
                             (int)value[4]);
    case SYS_exit:
        hook_exit((int)value[0]);
    case SYS_exit_group:
        hook_exit_group((int)value[0]);
    default:
        return pass_on(number, value);
    }
}

static long dispatch(long number, long a, long b, long c, long d, long e, long f) __asm__("dispatch_syscall");

__attribute__((used)) static long dispatch(long number, long a, long b, long c, long d, long e, long f)
{
    return wrappers_result(route(number, (const long[]){ a, b, c, d, e, f }));
}

_Static_assert(SYS_clone == 56 && CLONE_VM == 0x100 && HOOKED_NUMBERS == 512, "as written below");

__asm__(".text\n"
        ".globl hook_syscall\n"
        ".hidden hook_syscall\n"
        ".type hook_syscall, @function\n"
        "hook_syscall:\n"
        "    .cfi_startproc\n"
        "    cmp $512, %rdi\n"
        "    jae 1f\n"
        "    lea hooked_numbers(%rip), %rax\n"
        "    cmpb $0, (%rax, %rdi)\n"
        "    je 1f\n"
        "    cmp $56, %rdi\n"
        "    jne dispatch_syscall\n"
        "    test $0x100, %rsi\n"
        "    jz dispatch_syscall\n"
        "1:  mov %rdi, %rax\n"
        "    mov %rsi, %rdi\n"
        "    mov %rdx, %rsi\n"
        "    mov %rcx, %rdx\n"
        "    mov %r8, %r10\n"
        "    mov %r9, %r8\n"
        "    mov 8(%rsp), %r9\n"
        "    syscall\n"
        "    mov %rax, %rdi\n"
        "    cmp $-4095, %rax\n"
        "    jae wrappers_result\n"
        "    ret\n"
        "    .cfi_endproc\n"
        ".size hook_syscall, . - hook_syscall\n");
