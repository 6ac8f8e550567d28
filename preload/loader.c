/* The way into a static program. The exec names this library instead, and passes the program as a
 * descriptor. The library then does what the kernel would have done, and starts it behind the gate. */
#include <fcntl.h>
#include <limits.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>

#include "preload/calls/memory/range_names.h"
#include "preload/modules.h"
#include "preload/start.h"
#include "runtime/common/exec_plan.h"
#include "runtime/os/sys.h"
#include "runtime/x86_64/spawn.h"

enum { MOST_SEGMENTS = 64, WRITABLE = PROT_READ | PROT_WRITE, ANONYMOUS = MAP_PRIVATE | MAP_ANONYMOUS };

extern const Elf64_Dyn _DYNAMIC[] __attribute__((visibility("hidden")));

struct program {
    int file;
    const char *path;
    Elf64_Ehdr header;
    Elf64_Phdr segments[MOST_SEGMENTS];
    struct module module;
};

/* No pointer in the library's data is right before this. Those to libc's symbols stay NULL. */
static void relocate_self(void)
{
    uint64_t base = (uint64_t)&__ehdr_start, first = 0, bytes = 0;
    for (const Elf64_Dyn *entry = _DYNAMIC; entry->d_tag != DT_NULL; entry++) {
        first = entry->d_tag == DT_RELA ? entry->d_un.d_ptr : first;
        bytes = entry->d_tag == DT_RELASZ ? entry->d_un.d_val : bytes;
    }
    for (const Elf64_Rela *at = (const Elf64_Rela *)(base + first); (uint64_t)at < base + first + bytes; at++)
        if (ELF64_R_TYPE(at->r_info) == PROCESSOR_RELATIVE_RELOCATION)
            *(uint64_t *)(base + at->r_offset) = base + (uint64_t)at->r_addend;
    atomic_signal_fence(memory_order_seq_cst);
}

static uint64_t checked(long result)
{
    if (sys_failed(result))
        gate_give_up("cannot load a static program", result);
    return (uint64_t)result;
}

static int protection_of(const Elf64_Phdr *segment)
{
    return (segment->p_flags & PF_R ? PROT_READ : 0) | (segment->p_flags & PF_W ? PROT_WRITE : 0) |
           (segment->p_flags & PF_X ? PROT_EXEC : 0);
}

static void map_segment(const struct program *program, const Elf64_Phdr *segment)
{
    uint64_t first = program->module.bias + segment->p_vaddr, start = page_floor(first);
    uint64_t file_end = first + segment->p_filesz, end = page_ceiling(first + segment->p_memsz);
    uint64_t zeroed = segment->p_filesz ? page_ceiling(file_end) : start;
    if (segment->p_filesz)
        checked(sys_mmap(start, zeroed - start, protection_of(segment), MAP_PRIVATE | MAP_FIXED,
                         program->file, page_floor(segment->p_offset)));
    if (segment->p_filesz && segment->p_memsz > segment->p_filesz && segment->p_flags & PF_W)
        memset((void *)file_end, 0, zeroed - file_end);
    if (zeroed < end)
        checked(sys_mmap(zeroed, end - zeroed, protection_of(segment), ANONYMOUS | MAP_FIXED, -1, 0));
}

static void read_headers(struct program *program)
{
    Elf64_Ehdr *header = &program->header;
    long bytes = sys_call(SYS_pread64, program->file, header, sizeof *header, 0);
    long wanted = bytes == sizeof *header ? header->e_phnum * (long)sizeof(Elf64_Phdr) : 0;
    if (!wanted || wanted > (long)sizeof program->segments ||
        sys_call(SYS_pread64, program->file, program->segments, wanted, header->e_phoff) != wanted)
        gate_give_up("cannot load a static program: its headers are damaged", 0);
    program->module = (struct module){ 0, program->segments, header->e_phnum, NULL };
}

static void map_program(struct program *program)
{
    struct address_range span = modules_span(&program->module);
    uint64_t bytes = span.end - span.start, alignment = PAGE_BYTES;
    const Elf64_Phdr *first = program->segments, *last = first + program->module.count;
    for (const Elf64_Phdr *segment = first; segment < last; segment++)
        if (segment->p_type == PT_LOAD && !(segment->p_align & (segment->p_align - 1)))
            alignment = max_u64(alignment, segment->p_align);
    bool fixed = program->header.e_type == ET_EXEC;
    uint64_t room = fixed ? bytes : bytes + alignment - PAGE_BYTES;
    uint64_t place = checked(sys_mmap(fixed ? span.start : 0, room, PROT_NONE,
                                      ANONYMOUS | MAP_NORESERVE | (fixed ? MAP_FIXED_NOREPLACE : 0), -1, 0));
    sys_call(SYS_munmap, place, room);
    program->module.bias = fixed ? 0 : (place - span.start + alignment - 1) & -alignment;
    for (const Elf64_Phdr *segment = first; segment < last; segment++)
        if (segment->p_type == PT_LOAD)
            map_segment(program, segment);
}

static void set_entry(const struct start *start, uint64_t type, uint64_t value)
{
    uint64_t *entry = start_vector_entry(start, type);
    if (entry)
        *entry = value;
}

static void describe_program(struct start *start, const struct program *program)
{
    const Elf64_Ehdr *header = &program->header;
    uint64_t bias = program->module.bias;
    for (const Elf64_Phdr *segment = program->segments; segment < program->segments + header->e_phnum;
         segment++) {
        uint64_t first = bias + segment->p_vaddr;
        if (segment->p_type == PT_GNU_STACK && segment->p_flags & PF_X)
            sys_call(SYS_mprotect,
                     page_floor(start->map.arg_start ? start->map.arg_start : (uint64_t)start->vector),
                     PAGE_BYTES, WRITABLE | PROT_EXEC | PROT_GROWSDOWN);
        if (segment->p_type != PT_LOAD || !segment->p_filesz)
            continue;
        if (header->e_phoff - segment->p_offset < segment->p_filesz)
            set_entry(start, AT_PHDR, first + header->e_phoff - segment->p_offset);
        *(segment->p_flags & PF_X ? &start->map.start_code : &start->map.start_data) = first;
        *(segment->p_flags & PF_X ? &start->map.end_code : &start->map.end_data) = first + segment->p_filesz;
    }
    set_entry(start, AT_PHNUM, header->e_phnum);
    set_entry(start, AT_ENTRY, bias + header->e_entry);
    set_entry(start, AT_BASE, 0);
    set_entry(start, AT_EXECFN, (uint64_t)program->path);
    const char *name = program->path;
    for (const char *at = name; *at; at++)
        name = *at == '/' ? at + 1 : name;
    sys_call(SYS_prctl, PR_SET_NAME, name);
}

/* The kernel changes a process's executable only when none of the old one is mapped. */
static void copy_self_to_memory(void)
{
    uint64_t base = (uint64_t)&__ehdr_start;
    const Elf64_Phdr *segments = (const Elf64_Phdr *)(base + __ehdr_start.e_phoff);
    for (const Elf64_Phdr *segment = segments; segment < segments + __ehdr_start.e_phnum; segment++) {
        if (segment->p_type != PT_LOAD || !segment->p_filesz)
            continue;
        uint64_t start = page_floor(base + segment->p_vaddr);
        uint64_t bytes = page_ceiling(base + segment->p_vaddr + segment->p_filesz) - start;
        uint64_t copy = checked(sys_mmap(0, bytes, WRITABLE, ANONYMOUS | MAP_POPULATE, -1, 0));
        memcpy((void *)copy, (const void *)start, bytes);
        if (sys_call(SYS_mprotect, copy, bytes, protection_of(segment)) ||
            sys_failed(sys_call(SYS_mremap, copy, bytes, bytes, MREMAP_MAYMOVE | MREMAP_FIXED, start)))
            sys_call(SYS_munmap, copy, bytes);
    }
}

/* Where the kernel cannot be told, the gate answers for /proc/self/exe. */
static void become_program(const struct start *start, const struct program *program, const char *descriptor)
{
    static char path[PATH_MAX];
    struct prctl_mm_map map = start->map;
    map.exe_fd = (uint32_t)program->file;
    map.auxv = (__u64 *)start->vector;
    while (map.auxv[map.auxv_size / sizeof *map.auxv] != AT_NULL)
        map.auxv_size += 2 * sizeof *map.auxv;
    map.auxv_size += 2 * sizeof *map.auxv;
    copy_self_to_memory();
    if (!start->has_map || process_map_write(&map))
        return;
    char link[64] = "/proc/self/fd/", *end = link + strlen(link);
    for (; *descriptor != ':'; descriptor++)
        *end++ = *descriptor;
    if (sys_call(SYS_readlinkat, AT_FDCWD, link, path, sizeof path - 1) > 0)
        gate.own_path = path;
}

/* The carrier is LOAD_PREFIX, the descriptor, a colon and the path. */
static const char *find_program(const struct start *start, struct program *program)
{
    enum { MOST_DIGITS = 9 };
    const char *text = start->carrier && !strncmp(start->carrier, LOAD_PREFIX, strlen(LOAD_PREFIX))
                           ? start->carrier + strlen(LOAD_PREFIX)
                           : "",
               *at = text;
    for (program->file = 0; *at >= '0' && *at <= '9' && at - text < MOST_DIGITS; at++)
        program->file = program->file * 10 + *at - '0';
    if (*at != ':')
        gate_give_up("this is a library; use 'memtide run -- COMMAND'", 0);
    program->path = at + 1;
    return text;
}

void spawn_on_exec(uint64_t *stack)
{
    struct start start;
    struct program program = { 0 };
    relocate_self();
    start_read(&start, (char **)stack + 1, (char **)stack + stack[0] + 2);
    const char *descriptor = find_program(&start, &program);
    read_headers(&program);
    map_program(&program);
    describe_program(&start, &program);
    become_program(&start, &program, descriptor);
    sys_call(SYS_close, program.file);
    start_paging(&start);
    modules_adopt(&program.module);
    if (gate_settings()->allocations)
        range_names_warn_of_hidden_allocator();
    spawn_program(program.module.bias + program.header.e_entry, stack);
}
