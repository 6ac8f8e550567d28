#include "runtime/link/exports.h"

#include <string.h>

/* The pager may read a module that is only half loaded, so every loop has a limit. */
enum { MOST_ENTRIES = 1024, LONGEST_CHAIN = 1024, LONGEST_NAME_BYTES = 64 };

uint64_t exports_number(const struct exports *exports, int64_t tag)
{
    Elf64_Dyn entry;
    for (uint64_t i = 0; exports->dynamic && i < MOST_ENTRIES; i++) {
        if (!exports->read(exports->context, exports->dynamic + i * sizeof entry, &entry, sizeof entry) ||
            entry.d_tag == DT_NULL)
            break;
        if (entry.d_tag == tag)
            return entry.d_un.d_val;
    }
    return 0;
}

/* glibc adds the bias in place, where the section can be written; musl never does. */
uint64_t exports_address(const struct exports *exports, int64_t tag)
{
    uint64_t address = exports_number(exports, tag);
    return address && address < exports->bias ? address + exports->bias : address;
}

static bool defines(const struct exports *exports, const Elf64_Sym *symbol, const char *name)
{
    char text[LONGEST_NAME_BYTES];
    size_t bytes = strlen(name) + 1;
    return symbol->st_shndx != SHN_UNDEF && bytes <= sizeof text &&
           exports->read(exports->context, exports_address(exports, DT_STRTAB) + symbol->st_name, text,
                         bytes) &&
           !memcmp(text, name, bytes);
}

uint64_t exports_find(const struct exports *exports, const char *name, Elf64_Sym *symbol)
{
    struct {
        uint32_t bucket_count, first_symbol, filter_words, filter_shift;
    } header;
    uint64_t table = exports_address(exports, DT_GNU_HASH), symbols = exports_address(exports, DT_SYMTAB);
    if (!table || !exports->read(exports->context, table, &header, sizeof header) || !header.bucket_count)
        return 0;
    uint32_t hash = 5381, first, link;
    for (const char *at = name; *at; at++)
        hash = hash * 33 + (uint8_t)*at;
    uint64_t buckets = table + sizeof header + header.filter_words * sizeof(uint64_t);
    uint64_t links = buckets + header.bucket_count * sizeof first;
    if (!exports->read(exports->context, buckets + hash % header.bucket_count * sizeof first, &first,
                       sizeof first) ||
        !first || first < header.first_symbol)
        return 0;
    for (uint64_t index = first; index - first < LONGEST_CHAIN; index++) {
        uint64_t entry = symbols + index * sizeof *symbol;
        if (!exports->read(exports->context, links + (index - header.first_symbol) * sizeof link, &link,
                           sizeof link))
            break;
        if ((link | 1) == (hash | 1) && exports->read(exports->context, entry, symbol, sizeof *symbol) &&
            defines(exports, symbol, name))
            return entry;
        if (link & 1)
            break;
    }
    return 0;
}
