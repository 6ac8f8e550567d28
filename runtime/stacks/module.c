#include "runtime/stacks/module.h"

#include <search.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/auxv.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

enum { CHUNK_BYTES = 16 << 10, VDSO_INODE = 0 };

#define LARGEST_MODULE_BYTES ((uint64_t)1 << 46)

static bool open_copy(struct elf_file *file, const void *content, size_t bytes)
{
    int copy = memfd_create("memtide-module", MFD_CLOEXEC);
    if (copy < 0)
        return false;
    if (write(copy, content, bytes) == (ssize_t)bytes)
        return elf_file_adopt(file, copy) == 0;
    close(copy);
    return false;
}

/* The kernel gives every process the same vDSO, so the supervisor's stands in. */
static bool open_vdso(struct elf_file *file)
{
    const Elf64_Ehdr *vdso = (const Elf64_Ehdr *)getauxval(AT_SYSINFO_EHDR);
    return vdso && open_copy(file, vdso, vdso->e_shoff + (size_t)vdso->e_shnum * vdso->e_shentsize);
}

/* The path may lead to another file by now. */
static bool is_loaded_file(const struct module *module)
{
    uint8_t header[SAMPLE_HEADER_BYTES] = { 0 };
    struct stat status;
    if (pread(module->file.descriptor, header, sizeof header, 0) < 0 ||
        memcmp(header, module->header, sizeof header) != 0 || fstat(module->file.descriptor, &status) != 0)
        return false;
    return module->inode == VDSO_INODE || status.st_ino == module->inode ||
           memmem(header, sizeof header, module->id.bytes, module->id.length);
}

static bool open_file(struct module *module)
{
    if (module->inode == VDSO_INODE ? open_vdso(&module->file)
                                    : elf_file_open(&module->file, module->path) == 0) {
        module->id = elf_file_build_id(&module->file);
        if (is_loaded_file(module))
            return true;
        elf_file_close(&module->file);
    }
    if (!open_copy(&module->file, module->header, sizeof module->header))
        return false;
    module->id = elf_file_build_id(&module->file);
    return true;
}

const Elf64_Phdr *module_segment(const struct module *module, uint32_t type)
{
    for (uint32_t i = 0; i < module->file.segment_count; i++)
        if (module->file.segments[i].p_type == type)
            return &module->file.segments[i];
    return NULL;
}

bool module_has_code_at(const struct module *module, uint64_t address)
{
    for (uint32_t i = 0; i < module->file.segment_count; i++) {
        const Elf64_Phdr *segment = &module->file.segments[i];
        if (segment->p_type == PT_LOAD && segment->p_flags & PF_X &&
            address - segment->p_vaddr < segment->p_memsz)
            return true;
    }
    return false;
}

static bool measure(struct module *module)
{
    const Elf64_Phdr *first = module_segment(module, PT_LOAD);
    if (!first)
        return false;
    module->start = first->p_vaddr - first->p_offset;
    for (const Elf64_Phdr *at = first; at < module->file.segments + module->file.segment_count; at++)
        if (at->p_type == PT_LOAD)
            module->end = max_u64(module->end, at->p_vaddr + at->p_memsz);
    return module->start < module->end && module->end < LARGEST_MODULE_BYTES;
}

static void free_module(struct module *module)
{
    free(module->path);
    free(module);
}

static struct module *open_module(const char *path, size_t path_length, uint64_t inode, const uint8_t *header)
{
    struct module *module = must_allocate(1, sizeof *module);
    module->path = memcpy(must_allocate(path_length + 1, 1), path, path_length);
    module->is_pager = strncmp(basename(module->path), "libmemtide.so", strlen("libmemtide.so")) == 0;
    module->inode = inode;
    memcpy(module->header, header, sizeof module->header);
    module->users = 1;
    if (open_file(module)) {
        if (measure(module))
            return module;
        elf_file_close(&module->file);
    }
    free_module(module);
    return NULL;
}

/* A file that is loaded again keeps its number. */
static struct module *register_module(struct modules *modules, struct module *module)
{
    for (struct module **link = &modules->first; *link && module->number == 0; link = &(*link)->next) {
        struct module *old = *link;
        if (strcmp(old->path, module->path) != 0 || !build_id_equal(&old->id, &module->id))
            continue;
        module->number = old->number;
        if (old->users == 0) {
            *link = old->next;
            free_module(old);
            break;
        }
    }
    if (module->number == 0) {
        module->number = ++modules->count;
        log_write_module(modules->writer, &(struct log_module){ .module = module->number,
                                                                .path = module->path,
                                                                .build_id = module->id.bytes,
                                                                .build_id_bytes = module->id.length });
    }
    module->next = modules->first;
    modules->first = module;
    return module;
}

static size_t length_without_mark(const char *path)
{
    static const char mark[] = " (deleted)";
    size_t length = strlen(path);
    size_t before = excess_u64(length, strlen(mark));
    return strcmp(path + before, mark) == 0 ? before : length;
}

struct module *module_acquire(struct modules *modules, const char *path, uint64_t inode,
                              const uint8_t header[SAMPLE_HEADER_BYTES])
{
    for (struct module *known = modules->first; known; known = known->next) {
        if (known->users > 0 && known->inode == inode &&
            memcmp(known->header, header, sizeof known->header) == 0) {
            known->users++;
            return known;
        }
    }
    struct module *module = open_module(path, length_without_mark(path), inode, header);
    return module ? register_module(modules, module) : NULL;
}

uint32_t modules_add_fileless(struct modules *modules)
{
    log_write_module(modules->writer, &(struct log_module){ .module = ++modules->count, .path = "" });
    return modules->count;
}

void module_release(struct module *module)
{
    if (--module->users > 0)
        return;
    elf_file_close(&module->file);
    if (module->image)
        munmap(module->image, module->end - module->start);
    free(module->chunk_is_read);
    tdestroy(module->rules, free);
    tdestroy(module->functions, free);
    module->image = NULL;
    module->chunk_is_read = NULL;
    module->rules = module->functions = NULL;
}

void modules_free(struct modules *modules)
{
    while (modules->first) {
        struct module *module = modules->first;
        modules->first = module->next;
        free_module(module);
    }
}

static void read_chunk(struct module *module, uint64_t chunk)
{
    uint64_t chunk_start = module->start + chunk * CHUNK_BYTES;
    uint64_t chunk_end = min_u64(chunk_start + CHUNK_BYTES, module->end);
    for (uint32_t i = 0; i < module->file.segment_count; i++) {
        const Elf64_Phdr *segment = &module->file.segments[i];
        uint64_t start = max_u64(chunk_start, segment->p_vaddr);
        uint64_t end = min_u64(chunk_end, segment->p_vaddr + segment->p_filesz);
        if (segment->p_type == PT_LOAD && start < end)
            elf_file_read(&module->file, segment->p_offset + start - segment->p_vaddr,
                          module->image + start - module->start, end - start);
    }
    module->chunk_is_read[chunk] = true;
}

static bool reserve_image(struct module *module)
{
    uint64_t bytes = module->end - module->start;
    void *image =
        mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (image == MAP_FAILED)
        return false;
    module->image = image;
    module->chunk_is_read = must_allocate(bytes / CHUNK_BYTES + 1, sizeof(bool));
    return true;
}

const uint8_t *module_bytes(struct module *module, uint64_t address, uint64_t bytes)
{
    if (address < module->start || bytes > excess_u64(module->end, address) ||
        (!module->image && !reserve_image(module)))
        return NULL;
    uint64_t offset = address - module->start;
    for (uint64_t chunk = offset / CHUNK_BYTES; chunk * CHUNK_BYTES < offset + bytes; chunk++)
        if (!module->chunk_is_read[chunk])
            read_chunk(module, chunk);
    return module->image + offset;
}
