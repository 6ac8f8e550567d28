/* How to get from the registers at one instruction to those of its caller. libunwind works a rule out once
 * for each instruction; applying it then takes a few loads. */
#pragma once

#include "runtime/stacks/module.h"

/* The registers from which compilers and libc compute the address of a frame. */
enum rule_register { RULE_PC, RULE_SP, RULE_BP, RULE_BX, RULE_REGISTERS };

enum { RULE_MAX_TERMS = 32, TERM_UNKNOWN = RULE_MAX_TERMS };

/* A term plus an offset. The first terms are the registers; each later one is a word loaded from the stack.
 */
struct rule_value {
    uint32_t term;
    int32_t offset;
};

enum rule_kind { RULE_NONE, RULE_CALL, RULE_SIGNAL, RULE_OUTERMOST };

struct rule {
    uint64_t address;
    enum rule_kind kind;
    uint64_t function_start; /* both 0 for RULE_NONE */
    uint64_t function_end;
    uint32_t pushed_bytes; /* of registers saved below the frame pointer */
    uint32_t term_count;
    struct rule_value caller[RULE_REGISTERS];
    struct rule_value loads[RULE_MAX_TERMS]; /* the address of each later term, in earlier terms */
};

/* Loads libunwind. Must succeed before rule_find is called. */
int rule_prepare(struct error *error);

/* Lives as long as the module has users. */
const struct rule *rule_find(struct module *module, uint64_t address);
