/* A snapshot has sp and pc, but no frame pointer, here bp. Most optimised frames do not need it, and any
 * frame that saves it reveals it for those outside. For a frame that does need it first, it is searched for.
 * The danger is the remains of earlier calls among that frame's locals, so a candidate must pass these
 * checks:
 *
 * 1. Its return address follows a call that can lead to the function, and so on for every frame outside it.
 * 2. In a frame of fixed size, it lies where the prologue puts it.
 * 3. Otherwise it is the lowest to pass 1, and no frame outside it could as well be the function's caller. */
#include "runtime/stacks/walk.h"

#include <stdlib.h>

#include "runtime/stacks/code.h"

struct frame {
    uint64_t registers[RULE_REGISTERS];
    bool known[RULE_REGISTERS];
    struct module *module;   /* NULL outside any module */
    uint64_t address;        /* in the module, within the current instruction */
    const struct rule *rule; /* NULL outside any module */
};

enum verdict {
    VERDICT_FALSE,
    VERDICT_UNPROVEN, /* an indirect call, and the frames outside it trail off: usually remains */
    VERDICT_AMBIGUOUS,
    VERDICT_SOUND,
};

static int compare_with_placement(const void *key, const void *item)
{
    uint64_t address = *(const uint64_t *)key;
    const struct placement *placement = item;
    return address < placement->start ? -1 : address >= placement->end;
}

static void locate(const struct snapshot *snapshot, struct frame *frame, uint64_t address)
{
    const struct placement *placement =
        snapshot->placement_count == 0 ? NULL
                                       : bsearch(&address, snapshot->placements, snapshot->placement_count,
                                                 sizeof *placement, compare_with_placement);
    bool found = placement && module_has_code_at(placement->module, address - placement->bias);
    frame->module = found ? placement->module : NULL;
    frame->address = found ? address - placement->bias : address;
    frame->rule = found ? rule_find(frame->module, frame->address) : NULL;
}

static bool read_word(const struct snapshot *snapshot, uint64_t address, uint64_t *word)
{
    uint64_t offset = address - snapshot->start;
    if (offset % sizeof *word != 0 || offset / sizeof *word >= snapshot->word_count)
        return false;
    *word = snapshot->words[offset / sizeof *word];
    return true;
}

static bool has_caller(const struct frame *frame)
{
    return frame->rule && (frame->rule->kind == RULE_CALL || frame->rule->kind == RULE_SIGNAL);
}

static bool step(const struct snapshot *snapshot, const struct frame *frame, struct frame *caller)
{
    const struct rule *rule = frame->rule;
    uint64_t terms[RULE_MAX_TERMS + 1] = { 0 };
    bool known[RULE_MAX_TERMS + 1] = { false };
    for (uint32_t i = 0; i < RULE_REGISTERS; i++) {
        terms[i] = frame->registers[i];
        known[i] = frame->known[i];
    }
    for (uint32_t i = RULE_REGISTERS; i < rule->term_count; i++) {
        struct rule_value from = rule->loads[i];
        known[i] =
            known[from.term] && read_word(snapshot, terms[from.term] + (uint64_t)from.offset, &terms[i]);
    }
    for (uint32_t i = 0; i < RULE_REGISTERS; i++) {
        caller->registers[i] = terms[rule->caller[i].term] + (uint64_t)rule->caller[i].offset;
        caller->known[i] = known[rule->caller[i].term];
    }
    if (!caller->known[RULE_PC] || !caller->known[RULE_SP])
        return false;
    locate(snapshot, caller, caller->registers[RULE_PC] - (rule->kind == RULE_CALL ? 1 : 0));
    return true;
}

static bool climbs(const struct frame *frame, const struct frame *caller)
{
    return frame->rule->kind == RULE_SIGNAL || caller->registers[RULE_SP] > frame->registers[RULE_SP];
}

/* Whether `caller` is stopped at a call of the function of `callee`. */
static enum call_evidence calls(const struct frame *caller, const struct frame *callee)
{
    if (!caller->module)
        return CALL_NO;
    if (callee->rule->kind == RULE_SIGNAL || caller->rule->kind == RULE_SIGNAL)
        return CALL_MAYBE;
    return code_calls(caller->module, caller->address + 1, callee->module, callee->rule);
}

/* Outside any module, generated code cannot be told from a word that is no return address. At the bottom of
 * a coroutine's stack, makecontext plants the address of a function. */
static bool is_bottom(const struct frame *caller, const struct frame *callee)
{
    if (!caller->module)
        return true;
    uint64_t next = caller->address + 1;
    return rule_find(caller->module, next)->function_start == next && calls(caller, callee) == CALL_NO;
}

/* Checks 1 and 3 for a frame whose bp is a guess. */
static enum verdict judge(const struct snapshot *snapshot, const struct frame *guess)
{
    struct frame frame;
    if (!step(snapshot, guess, &frame) || !climbs(guess, &frame))
        return VERDICT_FALSE;
    enum call_evidence own = calls(&frame, guess);
    if (own == CALL_NO)
        return VERDICT_FALSE;
    enum verdict verdict = VERDICT_SOUND;
    for (uint32_t depth = 0; depth < WALK_MAX_FRAMES && frame.rule->kind != RULE_OUTERMOST; depth++) {
        struct frame caller;
        /* The copy's end, or generated code, hides the rest. Only a direct call is proof enough then. */
        if (!has_caller(&frame) || !step(snapshot, &frame, &caller) || is_bottom(&caller, &frame))
            return own == CALL_YES ? verdict : VERDICT_UNPROVEN;
        if (!climbs(&frame, &caller) || calls(&caller, &frame) == CALL_NO)
            return VERDICT_FALSE;
        if (caller.rule->kind != RULE_OUTERMOST && calls(&caller, guess) >= own)
            verdict = VERDICT_AMBIGUOUS;
        frame = caller;
    }
    return verdict;
}

/* Tries each bp in this range, and stops at the first with at least the `wanted` verdict. */
static enum verdict search(const struct snapshot *snapshot, struct frame *frame, uint64_t first,
                           uint64_t last, enum verdict wanted)
{
    last = min_u64(last, snapshot->start + snapshot->word_count * sizeof *snapshot->words);
    for (uint64_t bp = max_u64(first, snapshot->start); bp <= last; bp += sizeof bp) {
        frame->registers[RULE_BP] = bp;
        enum verdict verdict = judge(snapshot, frame);
        if (verdict >= wanted)
            return verdict;
    }
    return VERDICT_FALSE;
}

/* No call can be checked in generated code, so only the prologue vouches for this. */
static bool fits_generated_caller(const struct snapshot *snapshot, struct frame *frame, uint64_t bp)
{
    struct frame caller;
    frame->registers[RULE_BP] = bp;
    return step(snapshot, frame, &caller) && !caller.module;
}

static bool find_frame_pointer(const struct snapshot *snapshot, struct frame *frame)
{
    const struct function *function = code_function(frame->module, frame->rule);
    uint64_t sp = frame->registers[RULE_SP];
    uint64_t fixed = sp + frame->rule->pushed_bytes + function->prologue.local_bytes;
    uint64_t last = fixed + excess_u64(function->prologue.alignment_bytes, sizeof sp);
    frame->known[RULE_BP] = true;
    if (!function->grows && search(snapshot, frame, fixed, last, VERDICT_UNPROVEN) != VERDICT_FALSE)
        return true;
    return search(snapshot, frame, sp, UINT64_MAX, VERDICT_AMBIGUOUS) == VERDICT_SOUND ||
           (!function->grows && last == fixed && fits_generated_caller(snapshot, frame, fixed));
}

static bool needs_frame_pointer(const struct frame *frame)
{
    const struct rule *rule = frame->rule;
    uint32_t term = rule->caller[RULE_SP].term;
    while (term >= RULE_REGISTERS && term < rule->term_count)
        term = rule->loads[term].term;
    return term == RULE_BP && !frame->known[RULE_BP];
}

static void add_frame(struct walked_stack *stack, const struct frame *frame)
{
    stack->bottoms[stack->count] = frame->registers[RULE_SP];
    stack->frames[stack->count++] =
        (struct log_frame){ frame->module ? frame->module->number : 0, frame->address };
}

/* Generated code has no tables, but usually chains its frame pointers, each with the return address above it.
 * So does the code between such frames, which is passed over. */
static void follow_frame_pointers(const struct snapshot *snapshot, struct frame frame,
                                  struct walked_stack *stack)
{
    uint64_t *registers = frame.registers;
    while (frame.known[RULE_BP] && registers[RULE_BP] >= registers[RULE_SP] &&
           stack->count < WALK_MAX_FRAMES) {
        uint64_t bp = registers[RULE_BP];
        if (!read_word(snapshot, bp, &registers[RULE_BP]) ||
            !read_word(snapshot, bp + sizeof bp, &registers[RULE_PC]))
            return;
        registers[RULE_SP] = bp + 2 * sizeof bp;
        locate(snapshot, &frame, registers[RULE_PC] - 1);
        if (!frame.module)
            add_frame(stack, &frame);
    }
}

void walk_stack(const struct snapshot *snapshot, struct walked_stack *stack)
{
    struct frame frame = { .registers = { [RULE_PC] = snapshot->pc, [RULE_SP] = snapshot->sp },
                           .known = { [RULE_PC] = true, [RULE_SP] = true } };
    locate(snapshot, &frame, snapshot->pc);
    stack->count = 0;
    for (uint32_t depth = 0; depth < WALK_MAX_FRAMES; depth++) {
        if (!frame.module || !frame.module->is_pager)
            add_frame(stack, &frame);
        if (!frame.module || frame.rule->kind == RULE_NONE)
            follow_frame_pointers(snapshot, frame, stack);
        struct frame caller;
        if (!has_caller(&frame) || (needs_frame_pointer(&frame) && !find_frame_pointer(snapshot, &frame)) ||
            !step(snapshot, &frame, &caller) || !climbs(&frame, &caller) ||
            (caller.module && is_bottom(&caller, &frame)))
            break;
        frame = caller;
    }
}
