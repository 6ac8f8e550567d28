#include "runtime/x86_64/spawn.h"

#include "runtime/x86_64/assembly.h"

/* clang-format off */
__asm__(".text\n"
        BEGIN(spawn_task)
        "    and $-16, %rsi\n"
        "    sub $32, %rsi\n"
        "    mov %rdi, (%rsi)\n"
        "    mov %rcx, 8(%rsi)\n"
        "    mov %r9, 16(%rsi)\n"
        "    mov %rdx, %rdi\n"
        "    mov %r8, %r10\n"
        "    mov $56, %eax\n" /* SYS_clone */
        "    syscall\n"
        "    test %rax, %rax\n"
        "    jz 1f\n"
        "    ret\n"
        "1:  .cfi_undefined rip\n"
        "    xor %ebp, %ebp\n"
        "    pop %rax\n"
        "    pop %rdi\n"
        "    call *%rax\n"
        "    mov %eax, %edi\n"
        "    mov (%rsp), %r9\n"
        "    mov $60, %eax\n" /* SYS_exit */
        "    syscall\n"
        END(spawn_task)

        BEGIN(spawn_program)
        "    mov %rsi, %rsp\n"
        "    xor %edx, %edx\n" /* no function to call at exit */
        "    xor %ebp, %ebp\n"
        "    xor %r8d, %r8d\n"
        "    xor %r9d, %r9d\n"
        "    jmp *%rdi\n"
        END(spawn_program)

        BEGIN(spawn_exec_entry)
        "    .cfi_undefined rip\n"
        "    mov %rsp, %rdi\n"
        "    and $-16, %rsp\n"
        "    call spawn_on_exec\n"
        END(spawn_exec_entry));
/* clang-format on */
