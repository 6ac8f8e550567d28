#include "runtime/x86_64/entry.h"

#include <linux/futex.h>

#include "runtime/x86_64/assembly.h"
#include "runtime/x86_64/processor.h"

enum { STUB_BYTES = 32, STUB_CALL_OFFSET = 12 };
#define PLAIN_FUTEXES 0x61b

_Static_assert(PLAIN_FUTEXES == (1 << FUTEX_WAIT | 1 << FUTEX_WAKE | 1 << FUTEX_REQUEUE |
                                 1 << FUTEX_CMP_REQUEUE | 1 << FUTEX_WAIT_BITSET | 1 << FUTEX_WAKE_BITSET),
               "as written below");
_Static_assert(ENTRY_BLOCK_BYTES == 0x20000 && ENTRY_CALLS == 512 && ENTRY_STUBS == 512 &&
                   CALL_RESTART == -512,
               "as written below");

_Atomic uint64_t entry_returns[ENTRY_STUBS];
uint8_t entry_routes[ENTRY_CALLS];

#pragma GCC visibility push(hidden)
extern const char leave_check[], leave_call[], call_check[], call_instruction[], call_restart[],
    copy_instruction[], copy_failed[], route_start[], route_last[], stubs[], traps[];
#pragma GCC visibility pop

/* clang-format off */
#define LOAD_CALL(base) \
        "    mov (" base "), %rax\n" \
        "    mov 16(" base "), %rsi\n" \
        "    mov 24(" base "), %rdx\n" \
        "    mov 32(" base "), %r10\n" \
        "    mov 40(" base "), %r8\n" \
        "    mov 48(" base "), %r9\n" \
        "    mov 8(" base "), %rdi\n"

/* The mark of runtime/os/sys.h. */
#define MARK "    movabs $0x6d74696400000000, %r9\n"

/* For debuggers: the interrupted registers lie in the context at the stack pointer. */
#define SAVED(number, offset) \
        "    .cfi_escape 0x10, " #number ", 3, 0x77, (" #offset " & 0x7f) | 0x80, " #offset " >> 7\n"

__asm__(".text\n"
        BEGIN(entry_handler)
        "    sub $8, %rsp\n"
        "    .cfi_def_cfa_offset 16\n"
        "    call entry_on_signal\n"
        "    add $16, %rsp\n"
        "    test %al, %al\n"
        "    jnz leave_check\n"
        "    jmp entry_restorer\n"
        END(entry_handler)

        BEGIN(entry_leave)
        "    .cfi_signal_frame\n"
        "    .cfi_escape 0x0f, 4, 0x77, 0xa0, 1, 0x06\n"
        SAVED(3, 128) SAVED(6, 120) SAVED(12, 72) SAVED(13, 80) SAVED(14, 88) SAVED(15, 96) SAVED(16, 168)
        "    mov %rdi, %rsp\n"
        LABEL(leave_check)
        "    mov %rsp, %rax\n"
        "    and $-0x20000, %rax\n"
        "    cmpl $0, (%rax)\n"
        "    jne 1f\n"
        MARK
        "    mov $15, %eax\n" /* SYS_rt_sigreturn */
        LABEL(leave_call)
        "    syscall\n"
        "1:  mov %rsp, %rdi\n"
        "    call entry_on_waiting_signal\n"
        "    jmp leave_check\n"
        LABEL(entry_restorer)
        MARK
        "    mov $15, %eax\n"
        "    syscall\n"
        END(entry_leave)

        BEGIN(entry_call)
        "    mov %rsi, %r11\n"
        LOAD_CALL("%rdi")
        LABEL(call_check)
        "    cmpl $0, (%r11)\n"
        "    jne call_restart\n"
        LABEL(call_instruction)
        "    syscall\n"
        "    ret\n"
        LABEL(call_restart)
        "    mov $-512, %rax\n"
        "    ret\n"
        END(entry_call)

        BEGIN(entry_call_32)
        "    push %rbx\n"
        "    push %rbp\n"
        "    .cfi_adjust_cfa_offset 16\n"
        "    mov (%rdi), %rax\n"
        "    mov 8(%rdi), %rbx\n"
        "    mov 16(%rdi), %rcx\n"
        "    mov 24(%rdi), %rdx\n"
        "    mov 32(%rdi), %rsi\n"
        "    mov 48(%rdi), %rbp\n"
        "    mov 40(%rdi), %rdi\n"
        "    int $0x80\n"
        "    pop %rbp\n"
        "    pop %rbx\n"
        "    ret\n"
        END(entry_call_32)

        BEGIN(entry_clone)
        "    push %rbx\n"
        "    push %r12\n"
        "    push %r13\n"
        "    push %r14\n"
        "    .cfi_adjust_cfa_offset 32\n"
        "    mov %rsp, %rbx\n"
        "    mov %rsi, %r12\n"
        "    mov %rdx, %r13\n"
        "    mov %rcx, %r14\n"
        LOAD_CALL("%rdi")
        "    syscall\n"
        "    test %rax, %rax\n"
        "    jnz 1f\n"
        "    mov %rsp, %rdx\n"
        "    cmp %rbx, %rdx\n"
        "    cmove %rax, %rdx\n"
        "    mov %rdx, (%r12)\n"
        "    test %r13, %r13\n"
        "    jnz 2f\n"
        "    mov %rbx, %rsp\n"
        "1:  pop %r14\n"
        "    pop %r13\n"
        "    pop %r12\n"
        "    pop %rbx\n"
        "    ret\n"
        "2:  .cfi_undefined rip\n"
        "    lea -16(%r13), %rsp\n"
        "    mov %r13, %rdi\n"
        "    call *%r14\n"
        END(entry_clone)

        BEGIN(entry_exit)
        "    movl $0, (%rdi)\n"
        "    mov %esi, %edi\n"
        MARK
        "    mov $60, %eax\n" /* SYS_exit */
        "    syscall\n"
        END(entry_exit)

        BEGIN(entry_copy)
        "    mov %rdx, %rcx\n"
        LABEL(copy_instruction)
        "    rep movsb\n"
        "    mov $1, %eax\n"
        "    ret\n"
        LABEL(copy_failed)
        "    xor %eax, %eax\n"
        "    ret\n"
        END(entry_copy)

        /* %rcx is a stub's call. Like a system call, this changes only %r11 and the flags. */
        BEGIN(route_start)
        "    .cfi_undefined rip\n"
        "    cmp $512, %rax\n"
        "    jae 8f\n"
        "    lea entry_routes(%rip), %r11\n"
        "    movzbl (%r11, %rax), %r11d\n"
        "    cmp $1, %r11d\n"
        "    je 9f\n"
        "    jb 8f\n"
        "    cmp $3, %r11d\n"
        "    jb 2f\n"
        "    je 3f\n"
        "    cmp $4, %r11d\n"
        "    je 4f\n"
        "    test $0x70, %sil\n"
        "    jnz 8f\n"
        "    mov $0x61b, %r11d\n"
        "    bt %si, %r11w\n"
        "    jc 9f\n"
        "    jmp 8f\n"
        "2:  test %r10, %r10\n"
        "    jmp 5f\n"
        "3:  test %r8, %r8\n"
        "    jmp 5f\n"
        "4:  test %r9, %r9\n"
        "5:  jz 9f\n"
        "8:  lea traps - 12(%rip), %r11\n"
        "    add %rcx, %r11\n"
        "    sub stubs_address(%rip), %r11\n"
        "    jmp *%r11\n"
        LABEL(route_last)
        "9:  jmp *%rcx\n"
        END(route_start)

        /* A debugger finds the caller through the displacement of the stub's last jump. */
        ".balign 32\n"
        BEGIN(stubs)
        "    .cfi_def_cfa_offset 0\n"
        "    .cfi_escape 0x10, 16, 14, 0x80, 0, 0x09, 0xe0, 0x1a, 0x23, 16, 0x12, 0x94, 4, 0x22, 0x23, 4, 0x96\n"
        "    .set stub, 0\n"
        "    .rept 512\n"
        "    lea 5(%rip), %rcx\n"
        "    .byte 0xe9\n"
        "    .long route_start - . - 4\n"
        "    syscall\n"
        "    jmp *entry_returns + 8 * stub(%rip)\n"
        "    .balign 32, 0xcc\n"
        "    .set stub, stub + 1\n"
        "    .endr\n"
        END(stubs)

        ".section .data.rel.ro\n"
        ".balign 8\n"
        "stubs_address: .quad stubs\n"

        /* The linker puts a section that it does not know after all of .text. */
        ".section trapping, \"ax\", @progbits\n"
        LABEL(entry_trapping_code)
        "    int3\n"
        BEGIN(entry_trap)
        "    mov %rdi, %rax\n"
        "    mov %rsi, %rdi\n"
        "    mov %rdx, %rsi\n"
        "    mov %rcx, %rdx\n"
        "    syscall\n"
        "    ret\n"
        END(entry_trap)
        ".balign 32\n"
        LABEL(traps)
        "    .rept 512\n"
        "    syscall\n"
        "    .balign 32, 0xcc\n"
        "    .endr\n"
        ".text\n");
/* clang-format on */

static bool lies_in(uint64_t address, const char *first, const char *last)
{
    return address >= (uint64_t)first && address <= (uint64_t)last;
}

void entry_interrupt(ucontext_t *context, bool stop_call)
{
    greg_t *address = &context->uc_mcontext.gregs[REG_RIP];
    if (lies_in((uint64_t)*address, leave_check, leave_call))
        *address = (greg_t)leave_check;
    else if (stop_call && lies_in((uint64_t)*address, call_check, call_instruction))
        *address = (greg_t)call_restart;
}

bool entry_rescue_copy(ucontext_t *context)
{
    greg_t *address = &context->uc_mcontext.gregs[REG_RIP];
    if (*address != (greg_t)copy_instruction)
        return false;
    *address = (greg_t)copy_failed;
    return true;
}

bool entry_goes_to_kernel(const struct system_call *call)
{
    enum { FOURTH = 3 };
    uint8_t route = (uint64_t)call->number < ENTRY_CALLS ? entry_routes[call->number] : ROUTE_GATE;
    if (route == ROUTE_KERNEL_IF_PLAIN_FUTEX)
        return !(call->value[1] & 0x70) && PLAIN_FUTEXES >> (call->value[1] & 0xf) & 1;
    return route == ROUTE_KERNEL ||
           (route != ROUTE_GATE && !call->value[FOURTH + route - ROUTE_KERNEL_IF_NO_FOURTH]);
}

uint64_t entry_stub_start(uint32_t stub)
{
    return (uint64_t)stubs + (uint64_t)stub * STUB_BYTES;
}

uint64_t entry_stub_call(uint32_t stub)
{
    return entry_stub_start(stub) + STUB_CALL_OFFSET;
}

uint64_t entry_program_address(uint64_t address, uint64_t link)
{
    uint64_t in_stubs = (lies_in(address, route_start, route_last) ? link : address) - (uint64_t)stubs;
    uint64_t in_traps = address - (uint64_t)traps;
    if (in_stubs < (uint64_t)ENTRY_STUBS * STUB_BYTES)
        return entry_returns[in_stubs / STUB_BYTES] -
               (in_stubs % STUB_BYTES <= STUB_CALL_OFFSET ? PROCESSOR_CALL_BYTES : 0);
    if (in_traps < (uint64_t)ENTRY_STUBS * STUB_BYTES)
        return entry_returns[in_traps / STUB_BYTES] - (in_traps % STUB_BYTES ? 0 : PROCESSOR_CALL_BYTES);
    return address;
}
