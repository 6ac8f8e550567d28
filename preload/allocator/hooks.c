/* Two things are changed for each function. The entry that defines it in its module's table of symbols gets
 * the hook's address, which catches every later lookup: lazy binding, dlopen and dlsym. And each place that
 * the loader has filled with its address already gets the hook's. */
#include "preload/allocator/hooks.h"

#include <link.h>
#include <string.h>
#include <sys/mman.h>

#include "preload/allocator/blocks.h"
#include "preload/calls/memory/range_names.h"
#include "preload/modules.h"
#include "runtime/link/exports.h"
#include "runtime/os/sys.h"

#pragma weak dl_iterate_phdr

/* The name, and what it does, given its arguments a, b and c, and its result. malloc comes first. */
/* clang-format off */
#define C_FUNCTIONS(X) \
    X(malloc, GIVES(result, a)) \
    X(calloc, GIVES(result, a * b)) \
    X(realloc, MOVES(a, b)) \
    X(memalign, GIVES(result, b)) \
    X(aligned_alloc, GIVES(result, b)) \
    X(valloc, GIVES(result, a)) \
    X(pvalloc, GIVES(result, a)) \
    X(posix_memalign, GIVES((int)result ? 0 : *(const uint64_t *)a, c)) \
    X(free, TAKES(a))
#define OTHER_FUNCTIONS(X) \
    X(free_sized, TAKES(a)) X(free_aligned_sized, TAKES(a)) \
    X(_Znwm, GIVES(result, a)) X(_Znam, GIVES(result, a)) \
    X(_ZnwmRKSt9nothrow_t, GIVES(result, a)) X(_ZnamRKSt9nothrow_t, GIVES(result, a)) \
    X(_ZnwmSt11align_val_t, GIVES(result, a)) X(_ZnamSt11align_val_t, GIVES(result, a)) \
    X(_ZdlPv, TAKES(a)) X(_ZdaPv, TAKES(a)) X(_ZdlPvm, TAKES(a)) X(_ZdaPvm, TAKES(a)) \
    X(_ZdlPvSt11align_val_t, TAKES(a)) X(_ZdaPvSt11align_val_t, TAKES(a)) \
    X(_ZdlPvmSt11align_val_t, TAKES(a)) X(_ZdaPvmSt11align_val_t, TAKES(a))
#define FUNCTIONS(X) C_FUNCTIONS(X) OTHER_FUNCTIONS(X)

#define NOTE(address, bytes) \
    blocks_note_allocated(address, bytes, (uint64_t)__builtin_return_address(0), __builtin_dwarf_cfa())
#define GIVES(address, bytes) uint64_t result = real(a, b, c); NOTE(address, bytes); return result
#define MOVES(old, bytes) \
    uint64_t result = real(a, b, c); blocks_note_freed(result || !(bytes) ? (old) : 0); NOTE(result, bytes); return result
/* First, since another thread may be given the same address at once. */
#define TAKES(address) blocks_note_freed(address); return real(a, b, c)

/* Every argument and result is an integer or a pointer, so one type serves for all. */
typedef uint64_t allocator_function(uint64_t a, uint64_t b, uint64_t c);

#define INDEX(name, action) INDEX_##name,
enum { FUNCTIONS(INDEX) FUNCTION_COUNT };

static allocator_function *reals[FUNCTION_COUNT];

#define DEFINE(name, action) \
    static uint64_t hook_##name(uint64_t a, uint64_t b, uint64_t c) \
    { allocator_function *real = reals[INDEX_##name]; action; }
FUNCTIONS(DEFINE)

#define ROW(name, action) { #name, hook_##name },
static const struct {
    const char *name;
    allocator_function *hook;
} functions[] = { FUNCTIONS(ROW) };
/* clang-format on */

struct search {
    bool is_defined[FUNCTION_COUNT]; /* by an earlier module, which hides the later ones */
    bool has_seen_program, is_in_program;
    bool has_room;
};

static bool read_directly(void *context, uint64_t address, void *to, size_t bytes)
{
    (void)context;
    memcpy(to, (const void *)address, bytes);
    return true;
}

static const Elf64_Phdr *find_segment(const struct dl_phdr_info *module, uint32_t type, uint64_t address)
{
    for (const Elf64_Phdr *at = module->dlpi_phdr; at < module->dlpi_phdr + module->dlpi_phnum; at++)
        if (at->p_type == type && (!address || address - module->dlpi_addr - at->p_vaddr < at->p_memsz))
            return at;
    return NULL;
}

static struct exports exports_of(const struct dl_phdr_info *module)
{
    const Elf64_Phdr *dynamic = find_segment(module, PT_DYNAMIC, 0);
    return (struct exports){ read_directly, NULL, module->dlpi_addr,
                             dynamic ? module->dlpi_addr + dynamic->p_vaddr : 0 };
}

static void overwrite(const struct dl_phdr_info *module, uint64_t address, uint64_t value)
{
    const Elf64_Phdr *segment = find_segment(module, PT_LOAD, address);
    const Elf64_Phdr *sealed = find_segment(module, PT_GNU_RELRO, address);
    if (!segment)
        return;
    /* The loader leaves a last, partial page of the sealed part writable. */
    bool is_writable =
        segment->p_flags & PF_W &&
        !(sealed && address < page_floor(module->dlpi_addr + sealed->p_vaddr + sealed->p_memsz));
    int protection = PROT_READ | (segment->p_flags & PF_X ? PROT_EXEC : 0);
    if (!is_writable && sys_call(SYS_mprotect, page_floor(address), PAGE_BYTES, protection | PROT_WRITE))
        return;
    *(uint64_t *)address = value;
    if (!is_writable)
        sys_call(SYS_mprotect, page_floor(address), PAGE_BYTES, protection);
}

static bool start_blocks(const struct dl_phdr_info *program)
{
    struct address_range code = { UINT64_MAX, 0 };
    for (const Elf64_Phdr *at = program->dlpi_phdr; at < program->dlpi_phdr + program->dlpi_phnum; at++)
        if (at->p_type == PT_LOAD && at->p_flags & PF_X) {
            code.start = min_u64(code.start, program->dlpi_addr + at->p_vaddr);
            code.end = max_u64(code.end, program->dlpi_addr + at->p_vaddr + at->p_memsz);
        }
    const struct module module = { .bias = program->dlpi_addr,
                                   .segments = program->dlpi_phdr,
                                   .count = program->dlpi_phnum };
    return blocks_start(code.start, code.end, modules_span(&module).end);
}

static int redefine(struct dl_phdr_info *module, size_t size, void *argument)
{
    struct search *search = argument;
    const struct exports exports = exports_of(module);
    bool is_program = !search->has_seen_program, is_allocator = false;
    (void)size;
    search->has_seen_program = true;
    if (is_program && !(search->has_room = start_blocks(module)))
        return 1;
    for (size_t i = 0; i < FUNCTION_COUNT; i++) {
        Elf64_Sym symbol;
        uint64_t entry = search->is_defined[i] ? 0 : exports_find(&exports, functions[i].name, &symbol);
        search->is_defined[i] |= entry != 0;
        is_allocator |= entry && i == INDEX_malloc;
        /* Where another module defines the others, they call the C functions. */
        if (!entry || ELF64_ST_TYPE(symbol.st_info) != STT_FUNC || (i > INDEX_free && !is_allocator))
            continue;
        reals[i] = (allocator_function *)(module->dlpi_addr + symbol.st_value);
        overwrite(module, entry + offsetof(Elf64_Sym, st_value),
                  (uint64_t)functions[i].hook - module->dlpi_addr);
    }
    search->is_in_program |= is_program && is_allocator;
    return 0;
}

static void rebind_table(const struct dl_phdr_info *module, int64_t table_tag, int64_t size_tag)
{
    const struct exports exports = exports_of(module);
    const Elf64_Rela *table = (const Elf64_Rela *)exports_address(&exports, table_tag);
    const Elf64_Sym *symbols = (const Elf64_Sym *)exports_address(&exports, DT_SYMTAB);
    const char *names = (const char *)exports_address(&exports, DT_STRTAB);
    uint64_t count = table && symbols && names ? exports_number(&exports, size_tag) / sizeof *table : 0;
    for (uint64_t at = 0; at < count; at++) {
        const Elf64_Sym *symbol = &symbols[ELF64_R_SYM(table[at].r_info)];
        uint64_t place = module->dlpi_addr + table[at].r_offset;
        for (size_t i = 0; symbol->st_name && place % sizeof place == 0 && i < FUNCTION_COUNT; i++)
            if (reals[i] && !strcmp(names + symbol->st_name, functions[i].name) &&
                *(const uint64_t *)place == (uint64_t)reals[i])
                overwrite(module, place, (uint64_t)functions[i].hook);
    }
}

static int rebind(struct dl_phdr_info *module, size_t size, void *argument)
{
    (void)size, (void)argument;
    rebind_table(module, DT_RELA, DT_RELASZ);
    rebind_table(module, DT_JMPREL, DT_PLTRELSZ);
    return 0;
}

void hooks_install(void)
{
    struct search search = { 0 };
    dl_iterate_phdr(redefine, &search);
    if (!search.has_room)
        gate_give_up("--allocations: cannot map its tables", -ENOMEM);
    dl_iterate_phdr(rebind, NULL);
    if (search.is_in_program || !reals[INDEX_malloc])
        range_names_warn_of_hidden_allocator();
}
