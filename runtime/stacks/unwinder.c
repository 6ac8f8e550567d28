#include "runtime/stacks/unwinder.h"

#include <limits.h>
#include <search.h>
#include <stdlib.h>
#include <string.h>

#include "runtime/stacks/rule.h"
#include "runtime/stacks/walk.h"

struct process {
    uint32_t number;
    struct sample_area *area;
    uint64_t tail;
    struct placement *placements;
    size_t placement_count;
};

struct stack {
    uint64_t hash;
    uint32_t number;
    uint32_t count;
    struct log_frame *frames;
};

struct unwinder {
    struct log_writer *writer;
    struct modules modules;
    void *processes; /* search trees */
    void *stacks;
    uint32_t stack_count;
};

static int compare_processes(const void *left, const void *right)
{
    const struct process *a = left;
    const struct process *b = right;
    return (a->number > b->number) - (a->number < b->number);
}

static int compare_stacks(const void *left, const void *right)
{
    const struct stack *a = left;
    const struct stack *b = right;
    if (a->hash != b->hash)
        return a->hash < b->hash ? -1 : 1;
    if (a->count != b->count)
        return a->count < b->count ? -1 : 1;
    for (uint32_t i = 0; i < a->count; i++) {
        if (a->frames[i].module != b->frames[i].module)
            return a->frames[i].module < b->frames[i].module ? -1 : 1;
        if (a->frames[i].offset != b->frames[i].offset)
            return a->frames[i].offset < b->frames[i].offset ? -1 : 1;
    }
    return 0;
}

static void release_placements(struct process *process)
{
    for (size_t i = 0; i < process->placement_count; i++)
        module_release(process->placements[i].module);
    free(process->placements);
}

static void free_process(void *process)
{
    release_placements(process);
    free(process);
}

int unwinder_check(struct error *error)
{
    return rule_prepare(error);
}

struct unwinder *unwinder_create(struct log_writer *writer, struct error *error)
{
    if (rule_prepare(error) != 0)
        return NULL;
    struct unwinder *unwinder = must_allocate(1, sizeof *unwinder);
    unwinder->writer = unwinder->modules.writer = writer;
    return unwinder;
}

void unwinder_destroy(struct unwinder *unwinder)
{
    if (!unwinder)
        return;
    tdestroy(unwinder->processes, free_process);
    tdestroy(unwinder->stacks, free);
    modules_free(&unwinder->modules);
    free(unwinder);
}

static struct process *find_process(struct unwinder *unwinder, uint32_t number)
{
    struct process **found =
        tfind(&(struct process){ .number = number }, &unwinder->processes, compare_processes);
    return found ? *found : NULL;
}

void unwinder_end(struct unwinder *unwinder, uint32_t process)
{
    struct process *known = find_process(unwinder, process);
    if (!known)
        return;
    tdelete(known, &unwinder->processes, compare_processes);
    free_process(known);
}

void unwinder_begin(struct unwinder *unwinder, uint32_t process, void *area)
{
    unwinder_end(unwinder, process);
    struct process *known = must_allocate(1, sizeof *known);
    *known = (struct process){ .number = process, .area = area };
    tsearch(known, &unwinder->processes, compare_processes);
}

static bool was_placed(const struct process *process, const struct placement *placement)
{
    for (size_t i = 0; i < process->placement_count; i++)
        if (process->placements[i].module == placement->module &&
            process->placements[i].bias == placement->bias)
            return true;
    return false;
}

static bool place_module(struct unwinder *unwinder, const struct sample_module *listed, const char *path,
                         struct placement *placement)
{
    struct module *module = module_acquire(&unwinder->modules, path, listed->inode, listed->header);
    if (!module)
        return false;
    uint64_t bias = listed->start - module->start;
    *placement = (struct placement){ listed->start, module->end + bias, bias, module };
    return true;
}

static void read_modules(struct unwinder *unwinder, struct process *process, const uint8_t *at, size_t bytes)
{
    struct sample_module listed;
    struct placement *placements = must_allocate(bytes / sizeof listed + 1, sizeof *placements);
    size_t count = 0;
    for (const uint8_t *end = at + bytes; (size_t)(end - at) > sizeof listed; at += listed.path_bytes) {
        memcpy(&listed, at, sizeof listed);
        at += sizeof listed;
        if (listed.path_bytes > (size_t)(end - at))
            break;
        char path[PATH_MAX] = { 0 };
        memcpy(path, at, min_u64(listed.path_bytes, sizeof path - 1));
        struct placement *placement = &placements[count];
        if (!place_module(unwinder, &listed, path, placement))
            continue;
        count++;
        if (!was_placed(process, placement))
            log_write_module_map(unwinder->writer, process->number, placement->module->number,
                                 placement->start, placement->end, placement->bias);
    }
    release_placements(process);
    process->placements = placements;
    process->placement_count = count;
}

static uint32_t number_stack(struct unwinder *unwinder, struct log_frame *frames, uint32_t count)
{
    struct stack key = { .count = count, .frames = frames };
    for (uint32_t i = 0; i < count; i++)
        key.hash = (key.hash ^ frames[i].offset) * 0x9e3779b97f4a7c15;
    struct stack **found = tfind(&key, &unwinder->stacks, compare_stacks);
    if (found)
        return (*found)->number;
    struct stack *stack = must_allocate(1, sizeof *stack + count * sizeof *frames);
    key.number = ++unwinder->stack_count;
    key.frames = memcpy(stack + 1, frames, count * sizeof *frames);
    *stack = key;
    tsearch(stack, &unwinder->stacks, compare_stacks);
    log_write_stack(unwinder->writer, key.number, frames, count);
    return key.number;
}

static uint32_t read_stack(struct unwinder *unwinder, const struct process *process,
                           const struct sample_stack *stack, size_t bytes)
{
    if (bytes < sizeof *stack)
        return 0;
    struct snapshot snapshot = { .pc = stack->pc,
                                 .sp = stack->sp,
                                 .start = stack->start,
                                 .words = stack->words,
                                 .word_count = (bytes - sizeof *stack) / sizeof *stack->words,
                                 .placements = process->placements,
                                 .placement_count = process->placement_count };
    struct log_frame frames[WALK_MAX_FRAMES];
    uint32_t count = walk_stack(&snapshot, frames);
    return count > 0 ? number_stack(unwinder, frames, count) : 0;
}

static uint32_t read_up_to(struct unwinder *unwinder, struct process *process, uint32_t sample, uint64_t head)
{
    while (process->tail != head && head - process->tail <= SAMPLE_RING_BYTES) {
        const uint8_t *at = process->area->ring + process->tail % SAMPLE_RING_BYTES;
        struct sample_record record = *(const volatile struct sample_record *)at;
        if (record.bytes < sizeof record || record.bytes > SAMPLE_MODULES_BYTES || record.bytes % 8 != 0)
            break;
        if (record.sample != 0 && (int32_t)(record.sample - sample) > 0)
            return 0;
        process->tail += record.bytes;
        at += sizeof record;
        if (record.sample == 0)
            read_modules(unwinder, process, at, record.bytes - sizeof record);
        else if (record.sample == sample)
            return read_stack(unwinder, process, (const struct sample_stack *)at,
                              record.bytes - sizeof record);
    }
    /* Whatever is left is damaged, and must not keep the pager waiting for room. */
    process->tail = head / 8 * 8;
    return 0;
}

uint32_t unwinder_stack(struct unwinder *unwinder, uint32_t process, uint32_t sample)
{
    struct process *known = find_process(unwinder, process);
    if (!known || !known->area || sample == 0)
        return 0;
    uint32_t stack = read_up_to(unwinder, known, sample, known->area->head);
    atomic_store_explicit(&known->area->tail, known->tail, memory_order_release);
    return stack;
}
