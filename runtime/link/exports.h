/* Looks a name up among what a loaded module exports, as the loader would, through its GNU hash table. */
#pragma once

#include <elf.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct exports {
    bool (*read)(void *context, uint64_t address, void *to, size_t bytes);
    void *context;
    uint64_t bias;
    uint64_t dynamic; /* the address of the module's dynamic section */
};

/* The value of an entry of the dynamic section, or 0; and the same for one that holds an address. */
uint64_t exports_number(const struct exports *exports, int64_t tag);
uint64_t exports_address(const struct exports *exports, int64_t tag);

/* The address of the entry that defines the name, which is copied to `symbol`; or 0. */
uint64_t exports_find(const struct exports *exports, const char *name, Elf64_Sym *symbol);
