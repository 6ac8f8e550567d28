/* The names in one module: its DWARF and symbol tables, and those of its separate debug file. */
#pragma once

#include "runtime/stacks/elf_file.h"

enum { NAMES_MAX_INLINED = 64 };

/* The strings belong to the `struct names`. */
struct place {
    const char *function; /* may be mangled; NULL if unknown */
    const char *file;
    uint32_t line;
};

struct names;

/* NULL, with a reason that lives for ever, if no file with this build id holds names. */
struct names *names_open(const char *path, const struct build_id *id, const char **problem);
void names_close(struct names *names);

/* Fills at least one place, innermost first, and returns their number. */
uint32_t names_find(struct names *names, uint64_t address, struct place places[NAMES_MAX_INLINED]);

static inline bool name_is_mangled(const char *name)
{
    return name && name[0] == '_' && name[1] == 'Z';
}
