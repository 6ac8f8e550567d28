#include "runtime/stacks/unwinder.h"

#include <limits.h>
#include <search.h>
#include <stdlib.h>
#include <string.h>

#include "runtime/stacks/owners.h"
#include "runtime/stacks/perf_map.h"
#include "runtime/stacks/rule.h"
#include "runtime/stacks/script_frames.h"

#define NO_OWNER_YET UINT64_MAX

struct process {
    uint32_t number;
    struct sample_area *area;
    uint64_t tail;
    struct placement *placements;
    size_t placement_count;
    struct perf_map generated;
    struct owners *owners;  /* NULL unless allocations are followed */
    uint64_t fault_address; /* of the last stack */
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
    struct script_frames script_frames;

    bool follows_allocations;
    uint64_t logged_owner; /* NO_OWNER_YET at first */
    uint64_t census_count;
    uint32_t last_ended; /* whose owners are kept: a forked child may begin after its parent's end */
    struct owners *last_ended_owners;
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

static void log_holdings(struct unwinder *unwinder, const struct process *process)
{
    struct holding *holdings = must_allocate((size_t)unwinder->stack_count + 1, sizeof *holdings);
    owners_count(process->owners, holdings);
    unwinder->census_count++;
    for (uint32_t stack = 1; stack <= unwinder->stack_count; stack++)
        if (holdings[stack].bytes)
            log_write_note(unwinder->writer, &(struct log_note){ .kind = NOTE_HOLDING,
                                                                 .process = process->number,
                                                                 .number = { unwinder->census_count, stack,
                                                                             holdings[stack].bytes,
                                                                             holdings[stack].cold_bytes } });
    free(holdings);
}

int unwinder_check(struct error *error)
{
    return rule_prepare(error);
}

struct unwinder *unwinder_create(struct log_writer *writer, bool follows_allocations, struct error *error)
{
    if (rule_prepare(error) != 0)
        return NULL;
    struct unwinder *unwinder = must_allocate(1, sizeof *unwinder);
    unwinder->writer = unwinder->modules.writer = writer;
    unwinder->follows_allocations = follows_allocations;
    unwinder->logged_owner = NO_OWNER_YET;
    return unwinder;
}

void unwinder_destroy(struct unwinder *unwinder)
{
    if (!unwinder)
        return;
    while (unwinder->processes)
        unwinder_end(unwinder, (*(const struct process **)unwinder->processes)->number);
    owners_destroy(unwinder->last_ended_owners);
    script_frames_free(&unwinder->script_frames);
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
    perf_map_end(&known->generated, unwinder->writer);
    if (known->owners)
        log_holdings(unwinder, known);
    owners_destroy(unwinder->last_ended_owners);
    unwinder->last_ended = process;
    unwinder->last_ended_owners = known->owners;
    release_placements(known);
    free(known);
}

static const struct owners *inherited_owners(struct unwinder *unwinder, const struct log_process *child)
{
    const struct process *parent = find_process(unwinder, child->parent);
    if (child->origin != ORIGIN_FORK)
        return NULL;
    return parent                                  ? parent->owners
           : unwinder->last_ended == child->parent ? unwinder->last_ended_owners
                                                   : NULL;
}

void unwinder_begin(struct unwinder *unwinder, const struct log_process *process, void *area)
{
    unwinder_end(unwinder, process->process);
    struct process *known = must_allocate(1, sizeof *known);
    *known = (struct process){ .number = process->process, .area = area };
    perf_map_begin(&known->generated, process->pid);
    if (unwinder->follows_allocations)
        known->owners = owners_create(inherited_owners(unwinder, process));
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

static uint32_t read_stack(struct unwinder *unwinder, struct process *process, const uint8_t *at,
                           size_t bytes)
{
    struct sample_stack sample;
    if (bytes < sizeof sample)
        return 0;
    memcpy(&sample, at, sizeof sample);
    if (sample.python_bytes > bytes - sizeof sample)
        return 0;
    struct snapshot snapshot = { .pc = sample.pc,
                                 .sp = sample.sp,
                                 .start = sample.start,
                                 .words = (const uint64_t *)(at + sizeof sample),
                                 .word_count =
                                     (bytes - sizeof sample - sample.python_bytes) / sizeof(uint64_t),
                                 .placements = process->placements,
                                 .placement_count = process->placement_count };
    struct walked_stack stack;
    walk_stack(&snapshot, &stack);
    for (struct log_frame *frame = stack.frames; frame < stack.frames + stack.count; frame++)
        if (!frame->module)
            *frame = perf_map_frame(&process->generated, &unwinder->modules, frame->offset);
    if (sample.python_bytes)
        script_frames_merge(&unwinder->script_frames, &unwinder->modules, at + bytes - sample.python_bytes,
                            sample.python_bytes, &stack);
    uint32_t number = stack.count > 0 ? number_stack(unwinder, stack.frames, stack.count) : 0;
    process->fault_address = sample.fault_address;
    if (process->owners && sample.site)
        owners_define_site(process->owners, sample.site, number);
    return number;
}

static void read_blocks(struct owners *owners, const uint8_t *at, size_t bytes)
{
    struct sample_block block;
    for (size_t done = 0; done + sizeof block <= bytes; done += sizeof block) {
        memcpy(&block, at + done, sizeof block);
        if (block.bytes)
            owners_allocate(owners, block.address, block.bytes, block.site);
        else
            owners_free(owners, block.address);
    }
}

static void read_preparation(struct unwinder *unwinder, struct process *process, uint64_t kind,
                             const uint8_t *at, size_t bytes)
{
    if (kind == SAMPLE_MODULES)
        read_modules(unwinder, process, at, bytes);
    else if (kind == SAMPLE_BLOCKS && process->owners)
        read_blocks(process->owners, at, bytes);
    else if (kind == SAMPLE_UNKNOWN_PYTHON && bytes == sizeof(uint64_t))
        script_frames_warn(&unwinder->script_frames, unwinder->writer, *(const uint64_t *)at);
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
        read_preparation(unwinder, process, record.kind, at, record.bytes - sizeof record);
        if (record.sample == sample)
            return record.kind == SAMPLE_STACK
                       ? read_stack(unwinder, process, at, record.bytes - sizeof record)
                       : 0;
    }
    /* Whatever is left is damaged, and must not keep the pager waiting for room. */
    process->tail = head / 8 * 8;
    return 0;
}

static void follow_owners(struct unwinder *unwinder, struct process *process, const struct event *event)
{
    owners_follow(process->owners, event);
    if (owners_count_is_due(process->owners))
        log_holdings(unwinder, process);
    if (!event->stack || event->kind < EVENT_FIRST_TOUCH || event->kind > EVENT_SOFT_FAULT)
        return;
    uint32_t owner = owners_find(process->owners, process->fault_address);
    if (owner != unwinder->logged_owner)
        log_write_note(unwinder->writer, &(struct log_note){ .kind = NOTE_OWNER, .number = { owner } });
    unwinder->logged_owner = owner;
}

void unwinder_follow(struct unwinder *unwinder, struct event *event)
{
    uint32_t sample = event->stack;
    struct process *known =
        sample || unwinder->follows_allocations ? find_process(unwinder, event->process) : NULL;
    event->stack = 0;
    if (known && known->area && sample) {
        event->stack = read_up_to(unwinder, known, sample, known->area->head);
        atomic_store_explicit(&known->area->tail, known->tail, memory_order_release);
    }
    if (known && known->owners)
        follow_owners(unwinder, known, event);
}
