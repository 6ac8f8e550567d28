/* The files that paged processes have loaded, each known once for the run. All addresses here are those of
 * the ELF file, so that what is learnt in one process serves every other. */
#pragma once

#include "runtime/common/sample_area.h"
#include "runtime/common/units.h"
#include "runtime/log/writer.h"
#include "runtime/stacks/elf_file.h"

struct module {
    struct module *next;
    uint32_t number;
    char *path;
    struct build_id id;
    uint64_t start; /* of the file's first byte */
    uint64_t end;
    bool is_pager;

    /* While a process has it loaded: */
    uint32_t users;
    uint64_t inode;
    uint8_t header[SAMPLE_HEADER_BYTES];
    struct elf_file file; /* only the header, if the file on disk is not the one that was loaded */
    uint8_t *image;       /* end - start bytes, read on demand; NULL until then */
    bool *chunk_is_read;
    void *rules;     /* search tree, rule.c's; its items are single blocks */
    void *functions; /* the same, code.c's */
};

struct modules {
    struct log_writer *writer;
    struct module *first;
    uint32_t count;
};

/* Logs the module if it is new. NULL if the header is not one of a loadable file. */
struct module *module_acquire(struct modules *modules, const char *path, uint64_t inode,
                              const uint8_t header[SAMPLE_HEADER_BYTES]);
void module_release(struct module *module);

/* Logs a module for frames that are in no file, and gives its number. */
uint32_t modules_add_fileless(struct modules *modules);

/* Every module must have been released. */
void modules_free(struct modules *modules);

/* The file's content at these addresses, or NULL outside the module. What the file lacks reads as 0. */
const uint8_t *module_bytes(struct module *module, uint64_t address, uint64_t bytes);

/* The first segment of this type, or NULL. */
const Elf64_Phdr *module_segment(const struct module *module, uint32_t type);

bool module_has_code_at(const struct module *module, uint64_t address);

/* Orders the items of both search trees, which begin with an address. */
static inline int compare_addresses(const void *left, const void *right)
{
    uint64_t a = *(const uint64_t *)left;
    uint64_t b = *(const uint64_t *)right;
    return (a > b) - (a < b);
}
