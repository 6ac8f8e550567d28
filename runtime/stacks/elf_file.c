#include "runtime/stacks/elf_file.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "runtime/x86_64/processor.h"

bool elf_file_read(const struct elf_file *file, uint64_t offset, void *buffer, size_t bytes)
{
    return pread(file->descriptor, buffer, bytes, (off_t)offset) == (ssize_t)bytes;
}

static bool read_segments(struct elf_file *file)
{
    Elf64_Ehdr header;
    if (!elf_file_read(file, 0, &header, sizeof header) || memcmp(header.e_ident, ELFMAG, SELFMAG) != 0 ||
        header.e_ident[EI_CLASS] != ELFCLASS64 || header.e_machine != PROCESSOR_ELF_MACHINE ||
        header.e_phnum > ELF_MAX_SEGMENTS)
        return false;
    file->segment_count = header.e_phnum;
    return elf_file_read(file, header.e_phoff, file->segments, header.e_phnum * sizeof(Elf64_Phdr));
}

int elf_file_open(struct elf_file *file, const char *path)
{
    file->descriptor = -1;
    /* The path may come from a log, and opening a device or a pipe can block or have effects. */
    struct stat status;
    if (stat(path, &status) != 0)
        return -errno;
    if (!S_ISREG(status.st_mode))
        return -ENOEXEC;
    int descriptor = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    return descriptor < 0 ? -errno : elf_file_adopt(file, descriptor);
}

int elf_file_adopt(struct elf_file *file, int descriptor)
{
    file->descriptor = descriptor;
    if (read_segments(file))
        return 0;
    elf_file_close(file);
    return -ENOEXEC;
}

void elf_file_close(struct elf_file *file)
{
    if (file->descriptor >= 0)
        close(file->descriptor);
    file->descriptor = -1;
}

static uint64_t align_up(uint64_t value, uint64_t alignment)
{
    return (value + alignment - 1) / alignment * alignment;
}

static bool find_note(const struct elf_file *file, const Elf64_Phdr *segment, struct build_id *id)
{
    uint64_t alignment = segment->p_align == 8 ? 8 : 4;
    struct {
        Elf64_Nhdr header;
        char owner[4];
    } note;
    uint64_t at = 0;
    while (at + sizeof note <= segment->p_filesz &&
           elf_file_read(file, segment->p_offset + at, &note, sizeof note)) {
        uint64_t content = align_up(at + sizeof note.header + note.header.n_namesz, alignment);
        if (note.header.n_type == NT_GNU_BUILD_ID && memcmp(note.owner, "GNU", sizeof note.owner) == 0 &&
            note.header.n_descsz > 0 && note.header.n_descsz <= sizeof id->bytes) {
            id->length = note.header.n_descsz;
            return elf_file_read(file, segment->p_offset + content, id->bytes, id->length);
        }
        at = align_up(content + note.header.n_descsz, alignment);
    }
    return false;
}

static struct build_id checksum_content(const struct elf_file *file)
{
    struct {
        uint64_t sum;
        uint64_t bytes;
    } state = { 0 };
    for (;;) {
        uint64_t words[4096] = { 0 };
        ssize_t got = pread(file->descriptor, words, sizeof words, (off_t)state.bytes);
        if (got <= 0)
            break;
        for (size_t i = 0; i * sizeof *words < (size_t)got; i++) {
            state.sum = (state.sum ^ words[i]) * 0x9e3779b97f4a7c15;
            state.sum ^= state.sum >> 29;
        }
        state.bytes += (uint64_t)got;
    }
    struct build_id id = { .length = sizeof state };
    memcpy(id.bytes, &state, sizeof state);
    return id;
}

struct build_id elf_file_build_id(const struct elf_file *file)
{
    struct build_id id = { 0 };
    for (uint32_t i = 0; i < file->segment_count; i++)
        if (file->segments[i].p_type == PT_NOTE && find_note(file, &file->segments[i], &id))
            return id;
    return checksum_content(file);
}

bool build_id_equal(const struct build_id *a, const struct build_id *b)
{
    return a->length == b->length && memcmp(a->bytes, b->bytes, a->length) == 0;
}
