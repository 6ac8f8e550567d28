#include "runtime/link/sampler.h"

#include <elf.h>
#include <fcntl.h>
#include <string.h>

#include "runtime/common/units.h"
#include "runtime/os/sys.h"

enum {
    FOREIGN_STACK_BYTES = 32 << 10, /* of a coroutine's stack, whose top nobody tells */
    LARGEST_STACK_BYTES = 64 << 20,
    SETTLE_TRIES = 100,
};

struct mapping {
    uint64_t start;
    uint64_t end;
    uint64_t offset;
    uint64_t inode;
    bool executable;
    const char *path;
    size_t path_bytes;
};

struct module_list {
    uint8_t *next;
    uint8_t *limit;
    uint64_t file_start; /* the last mapping of a file's first page, until its module is listed */
    uint64_t file_inode;
    bool has_python;
};

static long open_for_reading(long folder, const char *path)
{
    return sys_call(SYS_openat, folder, path, O_RDONLY | O_CLOEXEC);
}

void sampler_attach(struct sampler *sampler, void *area, const struct sampler_helpers *helpers, long tasks)
{
    memset((char *)sampler + offsetof(struct sampler, area), 0,
           sizeof *sampler - offsetof(struct sampler, area));
    sampler->helpers = *helpers;
    sampler->area = area;
    sampler->modules_changed = true;
    sampler->tasks = tasks;
    sampler->reader.memory = open_for_reading(AT_FDCWD, "/proc/self/mem");
    sampler->reader.peek = helpers->peek;
    sampler->reader.context = helpers->context;
    sampler->reader.copies = sampler->area->copies;
    sampler->maps = open_for_reading(AT_FDCWD, "/proc/self/maps");
}

void sampler_note_modules(struct sampler *sampler)
{
    sampler->modules_changed = true;
}

bool sampler_has_room(const struct sampler *sampler)
{
    if (!sampler->area)
        return true;
    uint64_t used = sampler->area->head - sampler->area->tail;
    uint64_t needed = SAMPLE_MOST_BLOCKS * sizeof(struct sample_block) + SAMPLE_MODULES_BYTES +
                      SAMPLE_STACK_BYTES + SAMPLE_PYTHON_BYTES + PAGE_BYTES;
    return used + needed <= SAMPLE_RING_BYTES;
}

/* Reads a number, and steps over the character after it. */
static uint64_t parse_number(const char **text, unsigned base)
{
    uint64_t value = 0;
    for (;;) {
        char digit = *(*text)++;
        if (digit >= '0' && digit <= '9')
            value = value * base + (uint64_t)(digit - '0');
        else if (digit >= 'a' && digit <= 'f')
            value = value * base + (uint64_t)(digit - 'a' + 10);
        else
            return value;
    }
}

/* "START-END rwxp OFFSET MAJOR:MINOR INODE   PATH" */
static struct mapping parse_mapping(const char *line, const char *end)
{
    struct mapping mapping;
    mapping.start = parse_number(&line, 16);
    mapping.end = parse_number(&line, 16);
    mapping.executable = line[2] == 'x';
    line += sizeof "rwxp";
    mapping.offset = parse_number(&line, 16);
    parse_number(&line, 16);
    parse_number(&line, 16);
    mapping.inode = parse_number(&line, 10);
    while (line < end && *line == ' ')
        line++;
    mapping.path = line;
    mapping.path_bytes = line < end ? (size_t)(end - line) : 0;
    return mapping;
}

#define MAPPING_IS(mapping, name)                                                                            \
    ((mapping)->path_bytes == sizeof(name) - 1 && memcmp((mapping)->path, name, sizeof(name) - 1) == 0)

static void list_module(struct sampler *sampler, struct module_list *list, const struct mapping *mapping)
{
    struct sample_module *module = (struct sample_module *)list->next;
    size_t path_bytes = (mapping->path_bytes + 8) / 8 * 8;
    if (sizeof *module + path_bytes > (size_t)(list->limit - list->next) ||
        sys_call(SYS_pread64, sampler->reader.memory, module->header, sizeof module->header,
                 list->file_start) != sizeof module->header ||
        memcmp(module->header, ELFMAG, SELFMAG) != 0)
        return;
    module->start = list->file_start;
    module->inode = mapping->inode;
    module->path_bytes = path_bytes;
    memset(module->path + path_bytes - 8, 0, 8);
    memcpy(module->path, mapping->path, mapping->path_bytes);
    list->next += sizeof *module + path_bytes;
    list->has_python = list->has_python || python_recognise(&sampler->python, &sampler->reader, module);
}

static void visit_mapping(struct sampler *sampler, struct module_list *list, const struct mapping *mapping)
{
    if (MAPPING_IS(mapping, "[stack]"))
        sampler->main_stack_top = mapping->end;
    if (mapping->inode == 0 && !MAPPING_IS(mapping, "[vdso]"))
        return;
    /* lld packs the segments of a small file into its first page, which is then mapped for each of them. */
    bool continues = list->file_start != 0 && mapping->inode == list->file_inode && mapping->executable;
    if (mapping->offset == 0 && !continues) {
        list->file_start = mapping->start;
        list->file_inode = mapping->inode;
    }
    if (mapping->executable && list->file_start != 0 && mapping->inode == list->file_inode) {
        list_module(sampler, list, mapping);
        list->file_start = 0;
    }
}

static void write_modules(struct sampler *sampler, struct sample_record *record)
{
    struct module_list list = { .next = (uint8_t *)(record + 1),
                                .limit = (uint8_t *)record + SAMPLE_MODULES_BYTES };
    char *text = sampler->buffer;
    size_t kept = 0;
    long got;
    for (long offset = 0;
         (got = sys_call(SYS_pread64, sampler->maps, text + kept, sizeof sampler->buffer - kept, offset)) > 0;
         offset += got) {
        const char *line = text;
        const char *end = text + kept + got;
        for (const char *at = line; at < end; at++) {
            if (*at != '\n')
                continue;
            struct mapping mapping = parse_mapping(line, at);
            visit_mapping(sampler, &list, &mapping);
            line = at + 1;
        }
        kept = (size_t)(end - line);
        memmove(text, line, kept);
    }
    *record =
        (struct sample_record){ .bytes = (uint32_t)(list.next - (uint8_t *)record), .kind = SAMPLE_MODULES };
    if (!list.has_python)
        memset(&sampler->python, 0, sizeof sampler->python);
}

static void close_slot(struct thread_slot *slot)
{
    if (slot->thread != 0)
        sys_call(SYS_close, slot->descriptor);
    slot->thread = 0;
}

static bool open_slot(struct sampler *sampler, struct thread_slot *slot, uint32_t thread)
{
    close_slot(slot);
    char text[] = "4294967295/syscall";
    char *path = text + sizeof "4294967295" - 1;
    for (uint32_t rest = thread; rest > 0; rest /= 10)
        *--path = (char)('0' + rest % 10);
    slot->descriptor = open_for_reading(sampler->tasks, path);
    if (slot->descriptor < 0)
        return false;
    slot->thread = thread;
    /* glibc keeps a thread's descriptor, and in it the robust list, just above its stack. */
    size_t list_bytes;
    slot->stack_top = slot->python_state = 0;
    sys_call(SYS_get_robust_list, thread, &slot->stack_top, &list_bytes);
    return true;
}

/* The file reads "running", "-1 0xSP 0xPC", or a system call's number and arguments, and then those two. */
static long read_registers(const struct thread_slot *slot, struct registers *registers)
{
    char text[192] = { 0 };
    long got = sys_call(SYS_pread64, slot->descriptor, text, sizeof text - 1, 0);
    if (got <= 0 || text[0] == 'r')
        return got < 0 ? got : -EAGAIN;
    *registers = (struct registers){ 0 };
    for (const char *at = text; at < text + got;) {
        if (*at++ == 'x') {
            registers->sp = registers->pc;
            registers->pc = parse_number(&at, 16);
        }
    }
    if (text[0] != '-')
        registers->pc--;
    return registers->sp != 0 ? 0 : -ESRCH;
}

static bool await_registers(struct sampler *sampler, struct thread_slot *slot, uint32_t thread,
                            struct registers *registers)
{
    long result = slot->thread == thread ? read_registers(slot, registers) : -ESRCH;
    /* A kept descriptor may be that of a dead thread whose number is in use again. */
    if (result == -ESRCH && open_slot(sampler, slot, thread))
        result = read_registers(slot, registers);
    /* A thread that was woken with others faults again at once. */
    for (int tries = 0; result == -EAGAIN && tries < SETTLE_TRIES; tries++)
        result = read_registers(slot, registers);
    return result == 0;
}

static uint64_t bytes_to_copy(const struct sampler *sampler, const struct thread_slot *slot, uint64_t start)
{
    uint64_t bytes = min_u64(slot->stack_top - start, sampler->main_stack_top - start);
    return bytes > LARGEST_STACK_BYTES ? FOREIGN_STACK_BYTES : min_u64(bytes, SAMPLE_STACK_BYTES) / 8 * 8;
}

static void write_stack(struct sampler *sampler, struct sample_record *record, struct thread_slot *slot,
                        struct registers registers, struct sample_purpose purpose)
{
    struct sample_stack *stack = (struct sample_stack *)(record + 1);
    /* In an epilogue, the unwind tables still point at saved registers that are now below sp. */
    uint64_t start = (registers.sp - min_u64(PROCESSOR_RED_ZONE_BYTES, registers.sp % PAGE_BYTES)) / 8 * 8;
    uint8_t *end = (uint8_t *)stack->words;
    end += program_reader_copy(&sampler->reader, start, end, bytes_to_copy(sampler, slot, start));
    struct python_thread thread = { slot->thread, slot->stack_top, slot->python_state };
    uint32_t python_bytes = (uint32_t)python_write_frames(&sampler->python, &sampler->reader, &thread, end);
    slot->python_state = thread.state;
    *stack = (struct sample_stack){ registers.pc,          registers.sp, start,
                                    purpose.fault_address, purpose.site, python_bytes };
    *record = (struct sample_record){ .bytes = (uint32_t)(end - (uint8_t *)record) + python_bytes,
                                      .kind = SAMPLE_STACK };
}

static struct sample_record *record_at(const struct sampler *sampler, uint64_t position)
{
    return (struct sample_record *)(sampler->area->ring + position % SAMPLE_RING_BYTES);
}

/* Gives the position after what it has written. */
static uint64_t write_loaded_code(struct sampler *sampler, uint64_t position)
{
    write_modules(sampler, record_at(sampler, position));
    position += record_at(sampler, position)->bytes;
    if (!sampler->python.module_start || sampler->python.layout)
        return position;
    struct sample_record *record = record_at(sampler, position);
    *record =
        (struct sample_record){ .bytes = sizeof *record + sizeof(uint64_t), .kind = SAMPLE_UNKNOWN_PYTHON };
    *(uint64_t *)(record + 1) = sampler->python.version;
    return position + record->bytes;
}

static uint32_t next_sample(struct sampler *sampler)
{
    return sampler->last_sample = sampler->last_sample % UINT32_MAX + 1;
}

uint32_t sampler_take_blocks(struct sampler *sampler)
{
    if (!sampler->area || !sampler->blocks || !sampler_has_room(sampler))
        return 0;
    struct sample_record *record = record_at(sampler, sampler->area->head);
    size_t count = block_queue_take(sampler->blocks, (struct sample_block *)(record + 1));
    if (!count)
        return 0;
    *record = (struct sample_record){ (uint32_t)(sizeof *record + count * sizeof(struct sample_block)),
                                      next_sample(sampler), SAMPLE_BLOCKS };
    sampler->area->head += record->bytes;
    return sampler->last_sample;
}

uint32_t sampler_take(struct sampler *sampler, uint32_t thread, struct sample_purpose purpose)
{
    struct thread_slot *slot = &sampler->slots[thread % SAMPLER_THREADS];
    struct registers before;
    if (!sampler->area || thread == 0 || !sampler_has_room(sampler) ||
        !await_registers(sampler, slot, thread, &before))
        return 0;
    uint32_t blocks_sample = sampler_take_blocks(sampler);
    uint64_t head = sampler->area->head;
    program_reader_refresh(&sampler->reader);
    if (sampler->modules_changed)
        head = write_loaded_code(sampler, head);
    struct sample_record *record = record_at(sampler, head);
    write_stack(sampler, record, slot, sampler->helpers.locate(before), purpose);
    /* A signal lets a thread leave its fault, and rewrite its stack under the copy. */
    struct registers after;
    if (read_registers(slot, &after) != 0 || after.pc != before.pc || after.sp != before.sp)
        return blocks_sample;
    sampler->modules_changed = false;
    record->sample = next_sample(sampler);
    atomic_store_explicit(&sampler->area->head, head + record->bytes, memory_order_release);
    return sampler->last_sample;
}
