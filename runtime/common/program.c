#include "runtime/common/program.h"

#include <elf.h>
#include <fcntl.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/statfs.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include "runtime/common/digits.h"
#include "runtime/os/sys.h"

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

enum linkage { LINKAGE_UNKNOWN, LINKAGE_DYNAMIC, LINKAGE_STATIC, LINKAGE_LOADER };

static enum linkage linkage_of(long file, const Elf64_Ehdr *header)
{
    if (memcmp(header->e_ident, ELFMAG, SELFMAG) != 0 || !header->e_phnum ||
        (header->e_type != ET_EXEC && header->e_type != ET_DYN))
        return LINKAGE_UNKNOWN;
    enum linkage linkage = LINKAGE_STATIC;
    for (uint64_t i = 0; i < header->e_phnum; i++) {
        Elf64_Phdr segment = { 0 };
        if (!read_at(file, &segment, sizeof segment, header->e_phoff + i * sizeof segment))
            return LINKAGE_UNKNOWN;
        if (segment.p_type == PT_INTERP)
            return LINKAGE_DYNAMIC;
        if (segment.p_type == PT_DYNAMIC && has_soname(file, &segment))
            linkage = LINKAGE_LOADER;
    }
    return linkage;
}

/* Whether the dynamic loader, run with these arguments, will surely heed LD_PRELOAD. It does not for a static
 * program, which it hands to an exec of its own. */
static bool names_dynamic_program(char *const *arguments)
{
    bool is_value = true; /* of an option; the first word is the loader's name */
    for (; arguments && *arguments && (is_value || !strncmp(*arguments, "--", 2)); arguments++)
        is_value = !is_value && strcmp(*arguments, "--inhibit-cache") != 0;
    /* A name without a slash is looked for among the libraries. */
    if (!arguments || !*arguments || !strchr(*arguments, '/'))
        return false;
    Elf64_Ehdr header = { 0 };
    long file = sys_call(SYS_openat, AT_FDCWD, *arguments, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    bool is_dynamic =
        read_at(file, &header, sizeof header, 0) && linkage_of(file, &header) == LINKAGE_DYNAMIC;
    sys_call(SYS_close, file);
    return is_dynamic;
}

static bool is_named_as_loader(const char *path)
{
    for (const char *slash; (slash = strchr(path, '/'));)
        path = slash + 1;
    return !strncmp(path, "ld-", 3) || !strncmp(path, "ld.so", 5);
}

/* In any doubt the dynamic loader is started as a static program, so that the gate sees what it does next. */
static bool is_static(long file, const Elf64_Ehdr *header, char *const *arguments)
{
    enum linkage linkage = linkage_of(file, header);
    return linkage == LINKAGE_STATIC || (linkage == LINKAGE_LOADER && !names_dynamic_program(arguments));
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

/* A descriptor that was opened with O_PATH can be read only by way of /proc. */
static long open_to_read(int folder, const char *path)
{
    char link[] = "/proc/self/fd/4294967295", *end = link + sizeof "/proc/self/fd";
    if (*path)
        return sys_call(SYS_openat, folder, path, O_RDONLY | O_CLOEXEC);
    if (!(sys_call(SYS_fcntl, folder, F_GETFL) & O_PATH))
        return sys_call(SYS_fcntl, folder, F_DUPFD_CLOEXEC, 0);
    *digits_put(end, (uint32_t)folder) = 0;
    return sys_call(SYS_openat, AT_FDCWD, link, O_RDONLY | O_CLOEXEC);
}

static bool is_blank(char character)
{
    return character == ' ' || character == '\t';
}

/* As the kernel reads it: a name, and then all the rest of the line as one option. */
static void split_line(struct interpreter *interpreter)
{
    char *at = interpreter->line + 2, *end = at;
    while (*end && *end != '\n')
        end++;
    while (end > at && is_blank(end[-1]))
        end--;
    *end = 0;
    while (is_blank(*at))
        at++;
    for (interpreter->name = at; *at && !is_blank(*at);)
        at++;
    while (is_blank(*at))
        *at++ = 0;
    interpreter->option = *at ? at : NULL;
}

static enum program_kind classify(int folder, const char *path, char *const *arguments,
                                  struct program_facts *program)
{
    struct stat facts = { 0 };
    union {
        char text[PROGRAM_HEAD_BYTES + 1];
        Elf64_Ehdr elf;
    } head = { 0 };
    if (sys_call(SYS_newfstatat, folder, path, &facts, AT_EMPTY_PATH) < 0 || !S_ISREG(facts.st_mode) ||
        sys_call(SYS_faccessat2, folder, path, X_OK, AT_EACCESS | AT_EMPTY_PATH) == -EACCES)
        return PROGRAM_PAGEABLE;
    long file = open_to_read(folder, path);
    program->is_unreadable = file == -EACCES;
    sys_call(SYS_pread64, file, head.text, PROGRAM_HEAD_BYTES, 0);
    enum program_kind kind = PROGRAM_PAGEABLE;
    if (head.text[0] == '#' && head.text[1] == '!' && program->interpreter_count < PROGRAM_INTERPRETERS) {
        struct interpreter *interpreter = &program->interpreters[program->interpreter_count++];
        memcpy(interpreter->line, head.text, sizeof head.text);
        split_line(interpreter);
        kind = classify(AT_FDCWD, interpreter->name, NULL, program);
    } else if (gains_privilege(file, &facts)) {
        kind = PROGRAM_PRIVILEGED;
    } else if (!memcmp(head.elf.e_ident, ELFMAG, SELFMAG)) {
        if (head.elf.e_ident[EI_CLASS] != ELFCLASS64 || head.elf.e_machine != PROCESSOR_ELF_MACHINE)
            kind = PROGRAM_FOREIGN;
        else if (is_static(file, &head.elf, is_named_as_loader(path) ? arguments : NULL))
            program->file = (int)file;
    }
    if (file >= 0 && file != program->file)
        sys_call(SYS_close, file);
    return kind;
}

enum program_kind program_classify(int folder, const char *path, char *const *arguments,
                                   struct program_facts *facts)
{
    facts->file = -1;
    facts->is_unreadable = false;
    facts->interpreter_count = 0;
    return classify(folder, path, arguments, facts);
}

const char *program_obstacle(enum program_kind kind)
{
    switch (kind) {
    case PROGRAM_PRIVILEGED:
        return "is setuid or setgid, or has file capabilities";
    case PROGRAM_FOREIGN:
        return "is not an " PROCESSOR_NAME " program";
    case PROGRAM_BETWEEN_NAMESPACES:
        return "was started by a process that makes its children in another pid namespace; let that one fork "
               "first";
    case PROGRAM_DEBUGGED:
        return "is static, and a debugger starts it; attach the debugger later instead";
    case PROGRAM_UNREADABLE:
        return "is static, and may not be read";
    default:
        return "cannot read libmemtide.so";
    }
}
