/* This uses libdw's plain interface, not libdwfl, which may ask a debuginfod server and needs
 * .debug_aranges, which clang does not write. */
#include "tools/symbols/names.h"

#include <dwarf.h>
#include <elfutils/libdwelf.h>
#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "runtime/base/library.h"
#include "tools/symbols/ranges.h"

// clang-format off
#define ELFUTILS_FUNCTIONS(X)                                                                                \
    X(dwarf_attr) X(dwarf_attr_integrate) X(dwarf_begin_elf) X(dwarf_child) X(dwarf_decl_line) X(dwarf_end)  \
    X(dwarf_filesrc) X(dwarf_formstring) X(dwarf_formudata) X(dwarf_get_units) X(dwarf_getfuncs)             \
    X(dwarf_getsrc_die) X(dwarf_getsrcfiles) X(dwarf_haspc) X(dwarf_lineno) X(dwarf_linesrc)                 \
    X(dwarf_ranges) X(dwarf_siblingof) X(dwarf_tag) X(dwelf_elf_gnu_debuglink) X(elf64_getshdr)              \
    X(elf_begin) X(elf_end) X(elf_getdata) X(elf_nextscn) X(elf_strptr) X(elf_version) X(gelf_getsym)
// clang-format on
LIBRARY(elfutils, "libdw.so.1", "libdw1", ELFUTILS_FUNCTIONS);

#define DEBUG_ROOT "/usr/lib/debug"

enum { MAIN_FILE, DEBUG_FILE, FILE_COUNT };

struct names {
    struct elf_file files[FILE_COUNT];
    Elf *elves[FILE_COUNT];
    Dwarf *dwarf;
    struct ranges symbols;
    struct ranges units;
    struct ranges functions; /* of the units that are expanded */
};

/* NULL, or why the file is of no use. */
static const char *open_file(struct names *names, int which, const char *path, const struct build_id *id)
{
    if (strcmp(path, "[vdso]") == 0)
        return "is the kernel's and has no file";
    struct elf_file *file = &names->files[which];
    int result = elf_file_open(file, path);
    if (result != 0)
        return result == -ENOENT ? "no longer exists" : "cannot be read";
    struct build_id found = elf_file_build_id(file);
    if (!build_id_equal(&found, id)) {
        elf_file_close(file);
        return "has been rebuilt since the run";
    }
    names->elves[which] = elfutils.elf_begin(file->descriptor, ELF_C_READ_MMAP, NULL);
    if (names->elves[which])
        return NULL;
    elf_file_close(file);
    return "cannot be read";
}

static bool open_by_build_id(struct names *names, const struct build_id *id)
{
    char digits[2 * BUILD_ID_MAX_BYTES + 1];
    for (uint32_t i = 0; i < id->length; i++)
        snprintf(digits + 2 * i, 3, "%02x", id->bytes[i]);
    char path[PATH_MAX];
    snprintf(path, sizeof path, DEBUG_ROOT "/.build-id/%.2s/%s.debug", digits, digits + 2);
    return !open_file(names, DEBUG_FILE, path, id);
}

static void open_by_debug_link(struct names *names, const char *path, const struct build_id *id)
{
    static const char *const places[][2] = { { "", "" }, { "", "/.debug" }, { DEBUG_ROOT, "" } };
    GElf_Word checksum;
    const char *link = elfutils.dwelf_elf_gnu_debuglink(names->elves[MAIN_FILE], &checksum);
    const char *slash = strrchr(path, '/');
    for (size_t i = 0; link && slash && i < COUNT_OF(places) && !names->elves[DEBUG_FILE]; i++) {
        char candidate[PATH_MAX];
        snprintf(candidate, sizeof candidate, "%s%.*s%s/%s", places[i][0], (int)(slash - path), path,
                 places[i][1], link);
        open_file(names, DEBUG_FILE, candidate, id);
    }
}

/* Among aliases, `malloc` beats `__libc_malloc`, and an exported name a local one. */
static uint32_t rank_symbol(const Elf64_Sym *symbol, const char *name)
{
    return (ELF64_ST_BIND(symbol->st_info) != STB_LOCAL ? 4U : 0) + (name[0] != '_' ? 2U : 0) +
           (ELF64_ST_BIND(symbol->st_info) == STB_GLOBAL ? 1U : 0);
}

static void index_symbol_table(struct names *names, Elf *elf, Elf_Scn *section, size_t strings)
{
    Elf_Data *data = elfutils.elf_getdata(section, NULL);
    Elf64_Sym symbol;
    for (int i = 0; data && elfutils.gelf_getsym(data, i, &symbol); i++) {
        const char *name = elfutils.elf_strptr(elf, strings, symbol.st_name);
        int type = ELF64_ST_TYPE(symbol.st_info);
        if (name && *name && symbol.st_size > 0 && symbol.st_shndx != SHN_UNDEF &&
            (type == STT_FUNC || type == STT_GNU_IFUNC))
            ranges_add(&names->symbols, (struct range){ .start = symbol.st_value,
                                                        .end = symbol.st_value + symbol.st_size,
                                                        .rank = rank_symbol(&symbol, name),
                                                        .name = name });
    }
}

static void index_symbols(struct names *names, Elf *elf)
{
    for (Elf_Scn *section = NULL; (section = elfutils.elf_nextscn(elf, section));) {
        const Elf64_Shdr *header = elfutils.elf64_getshdr(section);
        if (header && (header->sh_type == SHT_SYMTAB || header->sh_type == SHT_DYNSYM))
            index_symbol_table(names, elf, section, header->sh_link);
    }
}

static void add_entry(struct ranges *ranges, Dwarf_Die *covering, const Dwarf_Die *entry)
{
    Dwarf_Addr base;
    Dwarf_Addr start;
    Dwarf_Addr end;
    for (ptrdiff_t at = 0; (at = elfutils.dwarf_ranges(covering, at, &base, &start, &end)) > 0;) {
        /* The linker leaves the code that it discarded at address 0 or 1. */
        if (start > 1 && start < end)
            ranges_add(ranges, (struct range){ .start = start, .end = end, .entry = *entry });
    }
}

static void index_units(struct names *names)
{
    uint8_t type;
    Dwarf_Die unit;
    Dwarf_Die split;
    for (Dwarf_CU *at = NULL;
         elfutils.dwarf_get_units(names->dwarf, at, &at, NULL, &type, &unit, &split) == 0;) {
        if (unit.addr)
            add_entry(&names->units, &unit, type == DW_UT_skeleton && split.addr ? &split : &unit);
    }
}

static void index_files(struct names *names)
{
    for (int i = 0; i < FILE_COUNT; i++) {
        if (!names->elves[i])
            continue;
        index_symbols(names, names->elves[i]);
        if (!names->dwarf)
            names->dwarf = elfutils.dwarf_begin_elf(names->elves[i], DWARF_C_READ, NULL);
    }
    if (names->dwarf)
        index_units(names);
}

struct names *names_open(const char *path, const struct build_id *id, const char **problem)
{
    struct error error;
    if (LIBRARY_LOAD(elfutils, &error) != 0 || elfutils.elf_version(EV_CURRENT) == EV_NONE) {
        *problem = "cannot be read without libdw (install libdw1)";
        return NULL;
    }
    if (id->length == 0) {
        *problem = "could not be identified during the run";
        return NULL;
    }
    struct names *names = must_allocate(1, sizeof *names);
    const char *main_problem = open_file(names, MAIN_FILE, path, id);
    if (!open_by_build_id(names, id) && !main_problem)
        open_by_debug_link(names, path, id);
    index_files(names);
    if (names->symbols.count > 0 || names->units.count > 0)
        return names;
    *problem = main_problem ? main_problem : "is stripped";
    names_close(names);
    return NULL;
}

void names_close(struct names *names)
{
    if (!names)
        return;
    elfutils.dwarf_end(names->dwarf);
    for (int i = 0; i < FILE_COUNT; i++) {
        if (names->elves[i]) {
            elfutils.elf_end(names->elves[i]);
            elf_file_close(&names->files[i]);
        }
    }
    ranges_free(&names->symbols);
    ranges_free(&names->units);
    ranges_free(&names->functions);
    free(names);
}

static int index_function(Dwarf_Die *function, void *functions)
{
    add_entry(functions, function, function);
    return DWARF_CB_OK;
}

static const char *text_attribute(Dwarf_Die *entry, unsigned name)
{
    Dwarf_Attribute attribute;
    return elfutils.dwarf_formstring(elfutils.dwarf_attr_integrate(entry, name, &attribute));
}

static bool number_attribute(Dwarf_Die *entry, unsigned name, Dwarf_Word *value)
{
    Dwarf_Attribute attribute;
    return elfutils.dwarf_formudata(elfutils.dwarf_attr(entry, name, &attribute), value) == 0;
}

/* A mangled name carries the class and the namespace. In C a linkage name is only an internal alias. */
static const char *function_name(Dwarf_Die *entry)
{
    const char *linkage = text_attribute(entry, DW_AT_linkage_name);
    if (!linkage)
        linkage = text_attribute(entry, DW_AT_MIPS_linkage_name);
    return name_is_mangled(linkage) ? linkage : text_attribute(entry, DW_AT_name);
}

static void locate_address(Dwarf_Die *unit, uint64_t address, struct place *place)
{
    Dwarf_Line *row = elfutils.dwarf_getsrc_die(unit, address);
    int line;
    if (row && elfutils.dwarf_lineno(row, &line) == 0) {
        place->file = elfutils.dwarf_linesrc(row, NULL, NULL);
        place->line = (uint32_t)line;
    }
}

static void locate_call(Dwarf_Die *unit, Dwarf_Die *inlined, struct place *place)
{
    Dwarf_Files *files;
    Dwarf_Word value;
    if (number_attribute(inlined, DW_AT_call_file, &value) &&
        elfutils.dwarf_getsrcfiles(unit, &files, NULL) == 0)
        place->file = elfutils.dwarf_filesrc(files, value, NULL, NULL);
    if (number_attribute(inlined, DW_AT_call_line, &value))
        place->line = (uint32_t)value;
}

/* Moves `scope` down to its child that holds the address. */
static bool descend(Dwarf_Die *scope, uint64_t address)
{
    if (elfutils.dwarf_child(scope, scope) != 0)
        return false;
    while (elfutils.dwarf_haspc(scope, address) != 1) {
        if (elfutils.dwarf_siblingof(scope, scope) != 0)
            return false;
    }
    return true;
}

/* gcc splits a function and may inline the rest back, as a call from the function's own first line. */
static bool is_rest_of(Dwarf_Die *inlined, Dwarf_Die *outer)
{
    const char *name = text_attribute(inlined, DW_AT_name);
    Dwarf_Word call_line;
    int first_line;
    return name && name == text_attribute(outer, DW_AT_name) &&
           number_attribute(inlined, DW_AT_call_line, &call_line) &&
           elfutils.dwarf_decl_line(inlined, &first_line) == 0 && call_line == (Dwarf_Word)first_line;
}

static uint32_t find_in_unit(struct names *names, struct range *unit, uint64_t address, struct place *places)
{
    locate_address(&unit->entry, address, &places[0]);
    const struct range *function = ranges_find(&names->functions, address);
    if (!function && !unit->expanded) {
        unit->expanded = true;
        elfutils.dwarf_getfuncs(&unit->entry, index_function, &names->functions, 0);
        function = ranges_find(&names->functions, address);
    }
    if (!function)
        return 1;
    Dwarf_Die chain[NAMES_MAX_INLINED] = { function->entry };
    uint32_t count = 1;
    for (Dwarf_Die scope = function->entry; descend(&scope, address);) {
        if (elfutils.dwarf_tag(&scope) != DW_TAG_inlined_subroutine || is_rest_of(&scope, &chain[count - 1]))
            continue;
        if (count == NAMES_MAX_INLINED) {
            places[0] = (struct place){ 0 };
            locate_call(&unit->entry, &scope, &places[0]);
            break;
        }
        chain[count++] = scope;
    }
    for (uint32_t i = 0; i < count; i++) {
        if (i > 0) {
            places[i] = (struct place){ 0 };
            locate_call(&unit->entry, &chain[count - i], &places[i]);
        }
        places[i].function = function_name(&chain[count - 1 - i]);
    }
    return count;
}

/* In DWARF, gcc gives a C++ function of internal linkage no mangled name, and glibc's assembly functions go
 * by an internal alias. */
static bool is_better_name(const char *symbol, const char *from_dwarf)
{
    return !from_dwarf || strncmp(from_dwarf, "__GI_", strlen("__GI_")) == 0 ||
           (name_is_mangled(symbol) && !name_is_mangled(from_dwarf));
}

uint32_t names_find(struct names *names, uint64_t address, struct place places[NAMES_MAX_INLINED])
{
    places[0] = (struct place){ 0 };
    struct range *unit = ranges_find(&names->units, address);
    uint32_t count = unit ? find_in_unit(names, unit, address, places) : 1;
    struct place *outer = &places[count - 1];
    const struct range *symbol = ranges_find(&names->symbols, address);
    if (symbol && is_better_name(symbol->name, outer->function))
        outer->function = symbol->name;
    return count;
}
