#include "runtime/stacks/code.h"

#include <search.h>

static bool leaves_at(struct module *module, const struct rule *rule, uint64_t address, const uint8_t *code)
{
    uint64_t target = 0;
    enum jump_pattern jump = instructions_jump(code, address, &target);
    if (jump == PATTERN_NO_JUMP || jump == PATTERN_INDIRECT_JUMP)
        return jump == PATTERN_INDIRECT_JUMP;
    if ((target >= rule->function_start && target < rule->function_end) ||
        !module_has_code_at(module, target))
        return false;
    /* Any two bytes that look like a short jump lead into nearby code. */
    return jump != PATTERN_SHORT_JUMP || rule_find(module, target)->function_start == target;
}

static void read_function(struct module *module, const struct rule *rule, struct function *function)
{
    uint64_t bytes = rule->function_end - rule->function_start;
    const uint8_t *code = module_bytes(module, rule->function_start, bytes + INSTRUCTION_PATTERN_BYTES);
    if (!code) {
        function->grows = function->jumps_away = true;
        return;
    }
    function->prologue = instructions_read_prologue(code, bytes);
    for (uint64_t at = 0; at < bytes; at++) {
        function->grows |= instructions_grow_stack(code + at);
        function->jumps_away |= leaves_at(module, rule, rule->function_start + at, code + at);
    }
}

const struct function *code_function(struct module *module, const struct rule *rule)
{
    struct function **found = tfind(&rule->function_start, &module->functions, compare_addresses);
    if (found)
        return *found;
    struct function *function = must_allocate(1, sizeof *function);
    function->start = rule->function_start;
    read_function(module, rule, function);
    tsearch(function, &module->functions, compare_addresses);
    return function;
}

enum call_evidence code_calls(struct module *module, uint64_t return_address,
                              const struct module *callee_module, const struct rule *callee)
{
    const uint8_t *code =
        module_bytes(module, return_address - INSTRUCTION_PATTERN_BYTES, INSTRUCTION_PATTERN_BYTES);
    if (!code || !module_has_code_at(module, return_address - 1))
        return CALL_NO;
    const uint8_t *end = code + INSTRUCTION_PATTERN_BYTES;
    uint64_t target;
    if (!instructions_end_direct_call(end, return_address, &target) || !module_has_code_at(module, target))
        return instructions_end_indirect_call(end) ? CALL_MAYBE : CALL_NO;
    if (module == callee_module && target == callee->function_start)
        return CALL_YES;
    const struct rule *called = rule_find(module, target);
    return called->kind == RULE_NONE || code_function(module, called)->jumps_away ? CALL_MAYBE : CALL_NO;
}
