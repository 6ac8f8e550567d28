#include "runtime/x86_64/context.h"

#include <linux/audit.h>
#include <string.h>

#include "runtime/x86_64/processor.h"

/* The kernel's ucontext ends with the first word of libc's mask. */
#define CONTEXT_BYTES (offsetof(ucontext_t, uc_sigmask) + sizeof(uint64_t))

enum { LEGACY_BYTES = 512, SOFTWARE_OFFSET = 464, STATE_ALIGNMENT = 64, KEYS_COMPONENT = 9 };
enum { FLAG_TRAP = 0x100, FLAG_DIRECTION = 0x400, FLAG_RESUME = 0x10000 };

struct frame {
    uint64_t return_address;
    char context[CONTEXT_BYTES];
    siginfo_t info;
};

uint64_t context_address(const ucontext_t *context)
{
    return (uint64_t)context->uc_mcontext.gregs[REG_RIP];
}

uint64_t context_stack(const ucontext_t *context)
{
    return (uint64_t)context->uc_mcontext.gregs[REG_RSP];
}

void context_set_address(ucontext_t *context, uint64_t address)
{
    context->uc_mcontext.gregs[REG_RIP] = (greg_t)address;
}

void context_set_stack(ucontext_t *context, uint64_t stack)
{
    context->uc_mcontext.gregs[REG_RSP] = (greg_t)stack;
}

uint64_t context_mask(const ucontext_t *context)
{
    return context->uc_sigmask.__val[0];
}

void context_set_mask(ucontext_t *context, uint64_t mask)
{
    context->uc_sigmask.__val[0] = mask;
}

void context_leave_stub(ucontext_t *context)
{
    uint64_t link = (uint64_t)context->uc_mcontext.gregs[REG_RCX];
    context_set_address(context, entry_program_address(context_address(context), link));
}

/* The instruction leaves its own end in %rcx. An answer clears that, and a call that was really made ends
 * in the library. */
bool context_awaits_answer(const ucontext_t *context)
{
    uint64_t address = context_address(context);
    uint8_t code[PROCESSOR_CALL_BYTES] = { 0 };
    bool untrapped = address > (uint64_t)&__ehdr_start && address < (uint64_t)entry_trapping_code;
    return !untrapped && (uint64_t)context->uc_mcontext.gregs[REG_RCX] == address &&
           entry_copy(code, (const char *)address - sizeof code, sizeof code) && code[0] == 0x0f &&
           code[1] == 5;
}

static struct system_call call_in(const ucontext_t *context, const int registers[6])
{
    struct system_call call = { .number = (int)context->uc_mcontext.gregs[REG_RAX] };
    for (int i = 0; i < 6; i++)
        call.value[i] = (uint64_t)context->uc_mcontext.gregs[registers[i]];
    return call;
}

struct system_call context_call(const ucontext_t *context)
{
    return call_in(context, (const int[]){ REG_RDI, REG_RSI, REG_RDX, REG_R10, REG_R8, REG_R9 });
}

void context_answer(ucontext_t *context, long result)
{
    greg_t *registers = context->uc_mcontext.gregs;
    if (result == CALL_REPLACED)
        return;
    if (registers[REG_RCX] == registers[REG_RIP])
        registers[REG_RCX] = 0;
    if (result == CALL_RESTART)
        registers[REG_RIP] -= PROCESSOR_CALL_BYTES;
    else if (result != CALL_TRAPPED)
        registers[REG_RAX] = result;
}

void context_set_result(ucontext_t *context, long result)
{
    context->uc_mcontext.gregs[REG_RAX] = result;
}

bool context_is_32_bit(const siginfo_t *info)
{
    return info->si_arch == AUDIT_ARCH_I386;
}

struct system_call context_call_32(const ucontext_t *context)
{
    return call_in(context, (const int[]){ REG_RBX, REG_RCX, REG_RDX, REG_RSI, REG_RDI, REG_RBP });
}

/* exit, read, write, open, close, time, getpid, getuid, getppid, gettid and exit_group. */
bool context_call_32_is_harmless(long number)
{
    return (number >= 3 && number <= 6) || number == 1 || number == 13 || number == 20 || number == 24 ||
           number == 64 || number == 224 || number == 252;
}

/* glibc's wrappers end with a test of the result, a jump for an error, the pops if any, and a return. */
uint64_t context_caller(const ucontext_t *context)
{
    enum { COMPARE_BYTES = 6, JUMP_IF_ABOVE = 0x77, HIGH_REGISTER = 0x41, POP = 0x58, RETURN = 0xc3 };
    uint8_t code[24] = { 0 };
    uint64_t caller = 0, pushed = 0;
    entry_copy(code, (const void *)context_address(context), sizeof code);
    size_t at = COMPARE_BYTES + 2;
    for (; at < sizeof code - 1 && (code[at] == HIGH_REGISTER || (code[at] & ~7) == POP); at++)
        pushed += code[at] != HIGH_REGISTER;
    if (code[COMPARE_BYTES] != JUMP_IF_ABOVE || code[at] != RETURN)
        pushed = 0;
    entry_copy(&caller, (const uint64_t *)context_stack(context) + pushed, sizeof caller);
    return caller;
}

/* Of the vector and floating-point registers, whose first LEGACY_BYTES say how many follow. */
static size_t state_bytes(const void *state)
{
    const struct _fpx_sw_bytes *sizes = (const void *)((const char *)state + SOFTWARE_OFFSET);
    return !state ? 0 : sizes->magic1 == FP_XSTATE_MAGIC1 ? sizes->extended_size : LEGACY_BYTES;
}

ucontext_t *context_copy(const ucontext_t *context, char *top)
{
    size_t bytes = state_bytes(context->uc_mcontext.fpregs);
    uint64_t state = ((uint64_t)top - bytes) & -(uint64_t)STATE_ALIGNMENT;
    ucontext_t *copy = (ucontext_t *)((state - sizeof(struct frame)) & -(uint64_t)16);
    memcpy(copy, context, CONTEXT_BYTES);
    copy->uc_mcontext.fpregs = memcpy((void *)state, context->uc_mcontext.fpregs, bytes);
    return copy;
}

bool context_enter_handler(ucontext_t *context, const siginfo_t *info, const struct signal_action *action,
                           uint64_t mask, const stack_t *alternate, uint64_t top, uint64_t floor)
{
    size_t bytes = state_bytes(context->uc_mcontext.fpregs);
    uint64_t state = (top - bytes) & -(uint64_t)STATE_ALIGNMENT;
    uint64_t start = ((state - sizeof(struct frame)) & -(uint64_t)16) - sizeof(uint64_t);
    ucontext_t saved;
    memcpy(&saved, context, CONTEXT_BYTES);
    saved.uc_stack = *alternate;
    saved.uc_mcontext.fpregs = bytes ? (void *)state : NULL;
    saved.uc_mcontext.gregs[REG_OLDMASK] = (greg_t)mask;
    context_set_mask(&saved, mask);
    struct frame frame = { .return_address = action->restorer, .info = *info };
    memcpy(frame.context, &saved, CONTEXT_BYTES);
    if (start < floor || !(action->flags & ACTION_HAS_RESTORER) ||
        !entry_copy((void *)state, context->uc_mcontext.fpregs, bytes) ||
        !entry_copy((void *)start, &frame, sizeof frame))
        return false;
    greg_t *registers = context->uc_mcontext.gregs;
    registers[REG_RIP] = (greg_t)action->handler;
    registers[REG_RSP] = (greg_t)start;
    registers[REG_RDI] = info->si_signo;
    registers[REG_RSI] = (greg_t)start + (greg_t)offsetof(struct frame, info);
    registers[REG_RDX] = (greg_t)start + (greg_t)offsetof(struct frame, context);
    registers[REG_RAX] = 0;
    registers[REG_EFL] &= ~(greg_t)(FLAG_TRAP | FLAG_DIRECTION | FLAG_RESUME);
    context->uc_mcontext.fpregs = NULL; /* The kernel then resets those registers. */
    return true;
}

bool context_leave_handler(ucontext_t *context, uint64_t *mask, stack_t *alternate)
{
    ucontext_t saved;
    void *state = context->uc_mcontext.fpregs;
    size_t room = state_bytes(state);
    if (!entry_copy(&saved, (const void *)context_stack(context), CONTEXT_BYTES))
        return false;
    const char *from = (const char *)saved.uc_mcontext.fpregs;
    if (from && (!entry_copy(state, from, LEGACY_BYTES) || state_bytes(state) > room ||
                 !entry_copy(state, from, state_bytes(state))))
        return false;
    memcpy(context->uc_mcontext.gregs, saved.uc_mcontext.gregs, sizeof saved.uc_mcontext.gregs);
    context->uc_mcontext.fpregs = from ? state : NULL;
    *mask = context_mask(&saved);
    *alternate = saved.uc_stack;
    return true;
}

static uint32_t *key_rights_in(const ucontext_t *context)
{
    static uint32_t offset;
    unsigned bytes, unused;
    if (!offset)
        __cpuid_count(0xd, KEYS_COMPONENT, bytes, offset, unused, unused);
    return (uint32_t *)((char *)context->uc_mcontext.fpregs + offset);
}

static uint64_t *components_in(const ucontext_t *context)
{
    return (uint64_t *)((char *)context->uc_mcontext.fpregs + LEGACY_BYTES);
}

void context_take_key_rights(const ucontext_t *context)
{
    processor_set_key_rights(*components_in(context) >> KEYS_COMPONENT & 1 ? *key_rights_in(context) : 0);
}

void context_keep_key_rights(ucontext_t *context)
{
    *key_rights_in(context) = processor_key_rights();
    *components_in(context) |= 1 << KEYS_COMPONENT;
}
