#include "preload/symbols.h"

#include <gnu/libc-version.h>
#include <link.h>
#include <string.h>
#include <sys/auxv.h>

#include "runtime/common/units.h"

struct module {
    const char *path;
    uint64_t bias, start, end;
    const Elf64_Dyn *dynamic;
};

static struct module modules[SYSTEM_MODULES];

static int note_module(struct dl_phdr_info *info, size_t size, void *unused)
{
    (void)size, (void)unused;
    struct module module = { info->dlpi_name, info->dlpi_addr, UINT64_MAX, 0, NULL };
    for (const Elf64_Phdr *segment = info->dlpi_phdr; segment < info->dlpi_phdr + info->dlpi_phnum;
         segment++) {
        uint64_t start = module.bias + segment->p_vaddr;
        if (segment->p_type == PT_DYNAMIC)
            module.dynamic = (const Elf64_Dyn *)start;
        if (segment->p_type == PT_LOAD) {
            module.start = min_u64(module.start, start);
            module.end = max_u64(module.end, start + segment->p_memsz);
        }
    }
    /* Each is known by something that lies in it, and that no program can have a copy of. */
    const uint64_t landmarks[SYSTEM_MODULES] = { (uint64_t)gnu_get_libc_version(), _r_debug.r_brk,
                                                 (uint64_t)modules };
    for (int i = 0; i < SYSTEM_MODULES; i++)
        if (landmarks[i] >= module.start && landmarks[i] < module.end)
            modules[i] = module;
    return 0;
}

bool symbols_start(void)
{
    dl_iterate_phdr(note_module, NULL);
    return modules[MODULE_LIBC].dynamic && modules[MODULE_MEMTIDE].dynamic;
}

static const void *table_of(const struct module *module, int64_t tag)
{
    for (const Elf64_Dyn *entry = module->dynamic; entry && entry->d_tag != DT_NULL; entry++)
        if (entry->d_tag == tag)
            return (const void *)(entry->d_un.d_ptr + (entry->d_un.d_ptr < module->bias ? module->bias : 0));
    return NULL;
}

void *symbols_find(enum system_module which, const char *name, uint64_t *bytes)
{
    const struct module *module = &modules[which];
    const Elf64_Sym *symbols = table_of(module, DT_SYMTAB);
    const char *names = table_of(module, DT_STRTAB);
    /* The counts of buckets, of unhashed symbols and of filter words; a shift; then filter, buckets, chains.
     */
    const uint32_t *hash_table = table_of(module, DT_GNU_HASH);
    if (!symbols || !names || !hash_table)
        return NULL;
    const uint32_t *buckets = hash_table + 4 + 2 * hash_table[2], *chains = buckets + hash_table[0];
    uint32_t hash = 5381;
    for (const char *c = name; *c; c++)
        hash = hash * 33 + (unsigned char)*c;
    for (uint32_t at = buckets[hash % hash_table[0]]; at; at = chains[at - hash_table[1]] & 1 ? 0 : at + 1)
        if ((chains[at - hash_table[1]] | 1) == (hash | 1) && !strcmp(names + symbols[at].st_name, name)) {
            if (bytes)
                *bytes = symbols[at].st_size;
            return (void *)(module->bias + symbols[at].st_value);
        }
    return NULL;
}

bool symbols_contain(enum system_module module, uint64_t address)
{
    return address >= modules[module].start && address < modules[module].end;
}

const char *symbols_path(enum system_module module)
{
    return modules[module].path;
}
