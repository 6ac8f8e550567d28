/* The registers of an interrupted thread, and the frames that the kernel builds for signal handlers. */
#pragma once

#include "runtime/x86_64/entry.h"

/* As the kernel takes it, which is not as libc does. */
struct signal_action {
    uint64_t handler, flags, restorer, mask;
};

enum { ACTION_HAS_RESTORER = 0x04000000 };

uint64_t context_address(const ucontext_t *context);
uint64_t context_stack(const ucontext_t *context);
void context_set_address(ucontext_t *context, uint64_t address);
void context_set_stack(ucontext_t *context, uint64_t stack);

/* The kernel's mask is one word. */
uint64_t context_mask(const ucontext_t *context);
void context_set_mask(ucontext_t *context, uint64_t mask);

/* Moves a thread that was interrupted in a stub to the place in the program that the stub stands for. */
void context_leave_stub(ucontext_t *context);

/* Whether the thread is just past a call that was trapped and has not been answered. */
bool context_awaits_answer(const ucontext_t *context);

/* The call that was trapped. */
struct system_call context_call(const ucontext_t *context);

/* The result may be CALL_RESTART, to make the call again, or CALL_TRAPPED, to leave its number in place. */
void context_answer(ucontext_t *context, long result);

/* For a call that the gate has made. */
void context_set_result(ucontext_t *context, long result);

/* For a call of the 32-bit interface, which a 64-bit program can make too. */
bool context_is_32_bit(const siginfo_t *info);
struct system_call context_call_32(const ucontext_t *context);
bool context_call_32_is_harmless(long number);
enum { CONTEXT_READ_32 = 3 }; /* the only one of those that receives */

/* The return address of the wrapper in glibc that made the call; for other code, any word or 0. */
uint64_t context_caller(const ucontext_t *context);

/* A copy of the context and all that it points to, just below `top`. */
ucontext_t *context_copy(const ucontext_t *context, char *top);

/* Writes a frame below `top` that holds the context with this mask and alternate stack, and points the
 * context at the handler. False if the frame cannot be written, or would go below `floor`. */
bool context_enter_handler(ucontext_t *context, const siginfo_t *info, const struct signal_action *action,
                           uint64_t mask, const stack_t *alternate, uint64_t top, uint64_t floor);

/* For rt_sigreturn: loads the context from the program's frame, and gives the rest. False if unreadable. */
bool context_leave_handler(ucontext_t *context, uint64_t *mask, stack_t *alternate);

/* A handler begins with no right to any protection key. These give the calling thread the interrupted
 * rights, and the context the thread's. */
void context_take_key_rights(const ucontext_t *context);
void context_keep_key_rights(ucontext_t *context);
