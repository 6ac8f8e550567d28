/* What machine code says about frames and calls: the evidence for the search for a frame pointer. It errs
 * towards "grows" and "may call". */
#pragma once

#include "runtime/stacks/rule.h"
#include "runtime/x86_64/instructions.h"

struct function {
    uint64_t start;
    struct prologue prologue;
    bool grows;      /* by alloca or an array of variable length */
    bool jumps_away; /* may end in a jump to another function */
};

enum call_evidence { CALL_NO, CALL_MAYBE, CALL_YES };

/* The function in which `rule`, which is not RULE_NONE, lies. */
const struct function *code_function(struct module *module, const struct rule *rule);

/* Whether the instruction that ends at `return_address` calls the function in which `callee` lies. */
enum call_evidence code_calls(struct module *module, uint64_t return_address,
                              const struct module *callee_module, const struct rule *callee);
