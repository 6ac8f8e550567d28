/* The little that both the unwinder and the symbol lookup need of an ELF file. Reads use pread, since a
 * mapping of a file that someone overwrites would end the reader with SIGBUS. */
#pragma once

#include <elf.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { BUILD_ID_MAX_BYTES = 64, ELF_MAX_SEGMENTS = 64 };

struct build_id {
    uint32_t length;
    uint8_t bytes[BUILD_ID_MAX_BYTES];
};

struct elf_file {
    int descriptor;
    uint32_t segment_count;
    Elf64_Phdr segments[ELF_MAX_SEGMENTS];
};

/* 0, or a negative errno: -ENOEXEC for all but a regular ELF file of this processor. */
int elf_file_open(struct elf_file *file, const char *path);

/* The same for an open file, whose descriptor it takes over. */
int elf_file_adopt(struct elf_file *file, int descriptor);

void elf_file_close(struct elf_file *file);

bool elf_file_read(const struct elf_file *file, uint64_t offset, void *buffer, size_t bytes);

/* The linker's build id or, in a file without one, a checksum of the content. */
struct build_id elf_file_build_id(const struct elf_file *file);

bool build_id_equal(const struct build_id *a, const struct build_id *b);
