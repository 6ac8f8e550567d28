/* The gate's ways in and out. preload/gate/gate.h says how they fit together.
 *
 * Every signal handler runs in a block of ENTRY_BLOCK_BYTES that is aligned to its size. The first word of
 * the block is not 0 while a signal waits to be delivered. */
#pragma once

#include <elf.h>
#include <signal.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <ucontext.h>

#define ENTRY_BLOCK_BYTES ((uint64_t)128 << 10)
enum { ENTRY_CALLS = 512, ENTRY_STUBS = 512 };

struct system_call {
    long number;
    uint64_t value[6];
};

/* Results that the kernel never gives. */
enum {
    CALL_RESTART = -512,  /* it has not been made */
    CALL_TRAPPED = -513,  /* a seccomp filter has raised SIGSYS instead */
    CALL_REPLACED = -514, /* it has replaced the whole context */
};

/* The handler of every signal, and the way back from it. */
void entry_handler(int signal, siginfo_t *info, void *context);
void entry_restorer(void);

/* The user defines these. The first says whether the signal found the program, and not the gate; the second
 * is then called for as long as the block's first word is not 0. */
bool entry_on_signal(int signal, siginfo_t *info, ucontext_t *context);
void entry_on_waiting_signal(ucontext_t *context);

/* Leaves the gate as if entry_on_signal had returned true for this context. */
_Noreturn void entry_leave(ucontext_t *context);

/* Makes the call, unless the word is not 0 or entry_interrupt comes before the kernel has taken it: the
 * result is then CALL_RESTART. */
long entry_call(const struct system_call *call, const volatile uint32_t *word);

/* The same call, as a 32-bit program makes it. */
long entry_call_32(const struct system_call *call);

/* For a signal that has found the gate: makes it look at the block's first word again. */
void entry_interrupt(ucontext_t *context, bool stop_call);

/* A fork or a clone. With `child_context` the child calls `enter` just below it; without, it returns 0.
 * Either way it first stores the stack that it was given, or 0, in `child_stack`. */
long entry_clone(const struct system_call *call, uint64_t *child_stack, ucontext_t *child_context,
                 void (*enter)(ucontext_t *context));

/* Clears the word, and ends the thread without touching its stack again. */
_Noreturn void entry_exit(volatile void *word, int status);

/* As memcpy, but false where that would crash, provided that the handler calls entry_rescue_copy. */
bool entry_copy(void *to, const void *from, size_t bytes);
bool entry_rescue_copy(ucontext_t *context);

/* A system call that the gate sees, for code of the library that runs as part of the program. */
long entry_trap(long number, uint64_t first, uint64_t second, uint64_t third);

/* The system calls that are made between the library's first byte and this address are not trapped. */
extern const Elf64_Ehdr __ehdr_start __attribute__((visibility("hidden")));
extern const char entry_trapping_code[] __attribute__((visibility("hidden")));

/* A stub makes the call of one site on the program's own stack, and jumps to entry_returns[stub]. What it
 * does with each number is in entry_routes. */
enum entry_route {
    ROUTE_GATE,
    ROUTE_KERNEL,
    ROUTE_KERNEL_IF_NO_FOURTH, /* that argument is 0 */
    ROUTE_KERNEL_IF_NO_FIFTH,
    ROUTE_KERNEL_IF_NO_SIXTH,
    ROUTE_KERNEL_IF_PLAIN_FUTEX, /* the operation only reads its word */
};

extern _Atomic uint64_t entry_returns[ENTRY_STUBS];
extern uint8_t entry_routes[ENTRY_CALLS];

bool entry_goes_to_kernel(const struct system_call *call);

/* Where a site jumps to; and where a call goes on whose route is known. */
uint64_t entry_stub_start(uint32_t stub);
uint64_t entry_stub_call(uint32_t stub);

/* The address in the program that one in a stub stands for; any other is given back. `link` is the register
 * that a system call overwrites, or 0 if it is not known. */
uint64_t entry_program_address(uint64_t address, uint64_t link);
