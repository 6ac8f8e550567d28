/* libunwind steps through one frame of an imaginary machine, in which the module lies at its ELF addresses
 * and every register and stack word holds a token that names it. The tokens that come out, moved by
 * whatever was added to them, spell the rule. Stepping through each real frame instead would cost two
 * system calls for libunwind's lock, and let it guess where the unwind tables say nothing. */
#include "runtime/stacks/rule.h"

#include <search.h>
#include <string.h>

#include "runtime/base/library.h"
#include "runtime/x86_64/unwind_registers.h"

#define TOKEN_BASE ((uint64_t)1 << 62)
#define TOKEN_STEP ((uint64_t)1 << 32)

/* libunwind exports this for remote unwinders, but does not declare it. */
#define unw_search_table UNW_OBJ(dwarf_search_unwind_table)
int unw_search_table(unw_addr_space_t space, unw_word_t address, unw_dyn_info_t *table,
                     unw_proc_info_t *procedure, int need_unwind_info, void *argument);

#define UNWIND_FUNCTIONS(X)                                                                                  \
    X(unw_create_addr_space)                                                                                 \
    X(unw_set_caching_policy) X(unw_init_remote) X(unw_step) X(unw_get_reg) X(unw_search_table)
LIBRARY(libunwind, UNWIND_LIBRARY, "libunwind8", UNWIND_FUNCTIONS);

static unw_addr_space_t imaginary_space;

static const unw_regnum_t register_numbers[RULE_REGISTERS] = {
    [RULE_PC] = UNWIND_PC,
    [RULE_SP] = UNWIND_SP,
    [RULE_BP] = UNWIND_FRAME_POINTER,
    [RULE_BX] = UNWIND_SECOND_BASE,
};

struct probe {
    struct module *module;
    struct rule *rule;
};

/* .eh_frame_hdr, in the one encoding that linkers use. */
struct table_header {
    uint8_t version;
    uint8_t pointer_encoding;
    uint8_t count_encoding;
    uint8_t table_encoding;
    int32_t frames;
    uint32_t count;
};

static uint64_t token_of(uint32_t term)
{
    return TOKEN_BASE + term * TOKEN_STEP + TOKEN_STEP / 2;
}

static struct rule_value value_of(const struct rule *rule, uint64_t token)
{
    uint64_t term = (token - TOKEN_BASE) / TOKEN_STEP;
    if (term >= rule->term_count)
        return (struct rule_value){ .term = TERM_UNKNOWN };
    return (struct rule_value){ (uint32_t)term, (int32_t)(token - token_of((uint32_t)term)) };
}

static uint32_t load_term(struct rule *rule, struct rule_value address)
{
    for (uint32_t term = RULE_REGISTERS; term < rule->term_count; term++)
        if (rule->loads[term].term == address.term && rule->loads[term].offset == address.offset)
            return term;
    if (address.term == TERM_UNKNOWN || rule->term_count == RULE_MAX_TERMS)
        return TERM_UNKNOWN;
    rule->loads[rule->term_count] = address;
    return rule->term_count++;
}

static int access_memory(unw_addr_space_t space, unw_word_t address, unw_word_t *value, int write,
                         void *argument)
{
    (void)space;
    struct probe *probe = argument;
    if (write)
        return -UNW_EINVAL;
    if (address >= TOKEN_BASE) {
        *value = token_of(load_term(probe->rule, value_of(probe->rule, address)));
        return 0;
    }
    uint64_t bytes = min_u64(sizeof *value, excess_u64(probe->module->end, address));
    const uint8_t *content = module_bytes(probe->module, address, bytes);
    if (!content || bytes == 0)
        return -UNW_EINVAL;
    *value = 0;
    memcpy(value, content, bytes);
    return 0;
}

static int access_register(unw_addr_space_t space, unw_regnum_t number, unw_word_t *value, int write,
                           void *argument)
{
    (void)space;
    const struct probe *probe = argument;
    if (write)
        return -UNW_EREADONLYREG;
    *value = number == UNWIND_PC ? probe->rule->address : token_of(TERM_UNKNOWN);
    for (uint32_t i = RULE_SP; i < RULE_REGISTERS; i++)
        if (register_numbers[i] == number)
            *value = token_of(i);
    return 0;
}

static int find_procedure(unw_addr_space_t space, unw_word_t address, unw_proc_info_t *procedure,
                          int need_unwind_info, void *argument)
{
    struct module *module = ((struct probe *)argument)->module;
    const Elf64_Phdr *segment = module_segment(module, PT_GNU_EH_FRAME);
    struct table_header header;
    const uint8_t *content = segment ? module_bytes(module, segment->p_vaddr, sizeof header) : NULL;
    if (!content || !module_has_code_at(module, address) || memcmp(content, "\x01\x1b\x03\x3b", 4) != 0)
        return -UNW_ENOINFO;
    memcpy(&header, content, sizeof header);
    unw_dyn_info_t table = {
        .start_ip = module->start,
        .end_ip = module->end,
        .format = UNW_INFO_FORMAT_REMOTE_TABLE,
        .u.rti = { .segbase = segment->p_vaddr,
                   .table_len = header.count,
                   .table_data = segment->p_vaddr + sizeof header },
    };
    return libunwind.unw_search_table(space, address, &table, procedure, need_unwind_info, argument);
}

static void put_unwind_info(unw_addr_space_t space, unw_proc_info_t *procedure, void *argument)
{
    (void)space, (void)procedure, (void)argument;
}

static int find_generated_code(unw_addr_space_t space, unw_word_t *list, void *argument)
{
    (void)space, (void)list, (void)argument;
    return -UNW_ENOINFO;
}

int rule_prepare(struct error *error)
{
    if (imaginary_space)
        return 0;
    if (LIBRARY_LOAD(libunwind, error) != 0)
        return -1;
    unw_accessors_t accessors = { .find_proc_info = find_procedure,
                                  .put_unwind_info = put_unwind_info,
                                  .get_dyn_info_list_addr = find_generated_code,
                                  .access_mem = access_memory,
                                  .access_reg = access_register };
    imaginary_space = libunwind.unw_create_addr_space(&accessors, 0);
    if (!imaginary_space)
        return error_set(error, "--stacks: libunwind cannot start; free some memory");
    /* Its cache goes by address alone, and all modules share addresses here. */
    libunwind.unw_set_caching_policy(imaginary_space, UNW_CACHE_NONE);
    return 0;
}

static struct rule_value caller_value(struct rule *rule, unw_cursor_t *cursor, unw_regnum_t number)
{
    unw_word_t token;
    return value_of(rule, libunwind.unw_get_reg(cursor, number, &token) == 0 ? token : 0);
}

static uint32_t measure_pushes(struct rule *rule, unw_cursor_t *cursor)
{
    uint32_t needed_terms = rule->term_count;
    for (unw_regnum_t number = UNWIND_FIRST_SAVED; number <= UNWIND_LAST_SAVED; number++)
        caller_value(rule, cursor, number);
    int32_t lowest = 0;
    for (uint32_t term = RULE_REGISTERS; term < rule->term_count; term++)
        if (rule->loads[term].term == RULE_BP && rule->loads[term].offset < lowest)
            lowest = rule->loads[term].offset;
    rule->term_count = needed_terms;
    return -(uint32_t)lowest;
}

static void work_out(struct module *module, struct rule *rule)
{
    struct probe probe = { module, rule };
    unw_proc_info_t procedure = { 0 };
    unw_cursor_t cursor;
    if (find_procedure(imaginary_space, rule->address, &procedure, 0, &probe) < 0 ||
        libunwind.unw_init_remote(&cursor, imaginary_space, &probe) < 0)
        return;
    int result = libunwind.unw_step(&cursor);
    if (result < 0)
        return;
    rule->function_start = procedure.start_ip;
    rule->function_end = procedure.end_ip;
    if (result == 0) {
        rule->kind = RULE_OUTERMOST;
        return;
    }
    for (uint32_t i = 0; i < RULE_REGISTERS; i++)
        rule->caller[i] = caller_value(rule, &cursor, register_numbers[i]);
    rule->pushed_bytes = measure_pushes(rule, &cursor);
    /* A call leaves its return address just below the caller's sp. A signal's frame holds both above. */
    struct rule_value pc = rule->caller[RULE_PC];
    struct rule_value sp = rule->caller[RULE_SP];
    bool loaded = pc.term >= RULE_REGISTERS && pc.term < rule->term_count && sp.term >= RULE_REGISTERS;
    rule->kind = loaded && rule->loads[pc.term].term == RULE_SP ? RULE_SIGNAL : RULE_CALL;
}

const struct rule *rule_find(struct module *module, uint64_t address)
{
    struct rule **found = tfind(&address, &module->rules, compare_addresses);
    if (found)
        return *found;
    struct rule *rule = must_allocate(1, sizeof *rule);
    rule->address = address;
    rule->term_count = RULE_REGISTERS;
    work_out(module, rule);
    tsearch(rule, &module->rules, compare_addresses);
    return rule;
}
