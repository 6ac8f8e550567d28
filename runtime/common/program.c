#include "runtime/common/program.h"

#include <elf.h>
#include <fcntl.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/statfs.h>
#include <sys/statvfs.h>

#include "runtime/pager/sys.h"

/* The kernel's own limits on scripts. */
enum { HEAD_BYTES = 256, MAX_INTERPRETERS = 5 };

static bool read_at(long file, void *buffer, size_t bytes, uint64_t offset)
{
    return sys_call(SYS_pread64, file, buffer, bytes, offset) == (long)bytes;
}

/* The dynamic loader can be run as a program. It has no interpreter either, but it does have a name. */
static bool has_soname(long file, const Elf64_Phdr *dynamic)
{
    Elf64_Dyn entry = { 0 };
    for (uint64_t at = 0; at < dynamic->p_filesz; at += sizeof entry)
        if (!read_at(file, &entry, sizeof entry, dynamic->p_offset + at) || entry.d_tag == DT_NULL ||
            entry.d_tag == DT_SONAME)
            break;
    return entry.d_tag == DT_SONAME;
}

static enum program_kind classify_elf(long file, const Elf64_Ehdr *header)
{
    if (header->e_ident[EI_CLASS] != ELFCLASS64 || header->e_machine != EM_X86_64)
        return PROGRAM_FOREIGN;
    if (header->e_type != ET_EXEC && header->e_type != ET_DYN)
        return PROGRAM_PAGEABLE;
    for (uint64_t i = 0; i < header->e_phnum; i++) {
        Elf64_Phdr segment = { 0 };
        if (!read_at(file, &segment, sizeof segment, header->e_phoff + i * sizeof segment) ||
            segment.p_type == PT_INTERP || (segment.p_type == PT_DYNAMIC && has_soname(file, &segment)))
            return PROGRAM_PAGEABLE;
    }
    return PROGRAM_STATIC;
}

/* The loader ignores LD_PRELOAD when an exec leaves the real and effective ids apart, or adds capabilities.
 */
static bool gains_privilege(long file, const struct stat *facts)
{
    long user = sys_call(SYS_geteuid), group = sys_call(SYS_getegid), real_user = sys_call(SYS_getuid);
    struct statfs mount = { 0 };
    bool capable = real_user != 0 && file >= 0 && sys_call(SYS_fgetxattr, file, "security.capability") > 0;
    if (capable || facts->st_mode & (S_ISUID | S_ISGID)) {
        sys_call(SYS_fstatfs, file, &mount);
        if (!(mount.f_flags & ST_NOSUID) && sys_call(SYS_prctl, PR_GET_NO_NEW_PRIVS) != 1) {
            if (capable)
                return true;
            if (facts->st_mode & S_ISUID)
                user = facts->st_uid;
            if (facts->st_mode & S_ISGID && facts->st_mode & S_IXGRP)
                group = facts->st_gid;
        }
    }
    return user != real_user || group != sys_call(SYS_getgid);
}

static const char *interpreter_of(char *head)
{
    char *start = head + 2;
    while (*start == ' ' || *start == '\t')
        start++;
    char *end = start;
    while (*end && *end != ' ' && *end != '\t' && *end != '\n')
        end++;
    *end = 0;
    return start;
}

static enum program_kind classify(int folder, const char *path, int depth)
{
    struct stat facts = { 0 };
    union {
        char text[HEAD_BYTES + 1];
        Elf64_Ehdr elf;
    } head = { 0 };
    if (depth > MAX_INTERPRETERS || sys_call(SYS_newfstatat, folder, path, &facts, AT_EMPTY_PATH) < 0 ||
        !S_ISREG(facts.st_mode) || !(facts.st_mode & (S_IXUSR | S_IXGRP | S_IXOTH)))
        return PROGRAM_PAGEABLE;
    long file = *path ? sys_call(SYS_openat, folder, path, O_RDONLY | O_CLOEXEC) : folder;
    sys_call(SYS_pread64, file, head.text, HEAD_BYTES, 0);
    enum program_kind kind = PROGRAM_PAGEABLE;
    if (head.text[0] == '#' && head.text[1] == '!')
        kind = classify(AT_FDCWD, interpreter_of(head.text), depth + 1);
    else if (gains_privilege(file, &facts))
        kind = PROGRAM_PRIVILEGED;
    else if (!memcmp(head.elf.e_ident, ELFMAG, SELFMAG))
        kind = classify_elf(file, &head.elf);
    if (*path && file >= 0)
        sys_call(SYS_close, file);
    return kind;
}

enum program_kind program_classify(int folder, const char *path)
{
    return classify(folder, path, 0);
}

const char *program_obstacle(enum program_kind kind)
{
    switch (kind) {
    case PROGRAM_STATIC:
        return "is statically linked, or its interpreter is";
    case PROGRAM_PRIVILEGED:
        return "is setuid or setgid, or has file capabilities";
    case PROGRAM_FOREIGN:
        return "is not an x86-64 program";
    default:
        return "cannot read libmemtide.so";
    }
}
