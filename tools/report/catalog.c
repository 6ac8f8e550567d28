#include "tools/report/catalog.h"

#include <stdlib.h>

#include "runtime/common/units.h"
#include "tools/sim/room.h"

uint32_t catalog_process(struct catalog *catalog, uint32_t number)
{
    size_t known = catalog->process_numbers.count;
    uint32_t index = keys_add(&catalog->process_numbers, number);
    if (index == known) {
        catalog->processes =
            room_for(index, catalog->processes, &catalog->process_room, sizeof *catalog->processes);
        catalog->processes[index] = (struct log_process){ .process = number, .name = "" };
    }
    return index;
}

static const char *keep(struct names *names, const char *text)
{
    uint32_t number = names_add(names, text);
    return names->texts[number];
}

static void add_process(struct catalog *catalog, struct log_process process)
{
    catalog_process(catalog, process.parent);
    uint32_t index = catalog_process(catalog, process.process);
    process.name = keep(&catalog->programs, process.name);
    if (index != NO_PROCESS)
        catalog->processes[index] = process;
}

static void add_mark(struct catalog *catalog, struct log_mark mark)
{
    catalog_process(catalog, mark.process);
    mark.name = keep(&catalog->phases, mark.name);
    if (catalog->mark_count < CATALOG_MAX_MARKS)
        catalog->marks[catalog->mark_count++] = mark;
}

/* Gives the record's time, or 0 if it has none. */
static uint64_t add_record(struct catalog *catalog, const struct log_record *record)
{
    switch (record->kind) {
    case LOG_EVENT:
        catalog_process(catalog, record->event.process);
        catalog->requests += record->event.kind <= EVENT_ADOPT;
        catalog->refaults += record->event.kind == EVENT_REFAULT;
        catalog->new_pages += record->event.kind == EVENT_FIRST_TOUCH || record->event.kind == EVENT_ADOPT;
        return record->event.time_ns;
    case LOG_PROCESS:
        add_process(catalog, record->process);
        return record->process.time_ns;
    case LOG_PROCESS_END:
        catalog_process(catalog, record->process_end.process);
        return record->process_end.time_ns;
    case LOG_PHASE:
        add_mark(catalog, record->phase);
        return record->phase.time_ns;
    case LOG_MODULE:
        stacks_add_module(catalog->stacks, &record->module);
        return 0;
    case LOG_NOTE:
        catalog_process(catalog, record->note.process);
        catalog->has_allocations |= record->note.kind == NOTE_OWNER;
        stacks_add_note(catalog->stacks, &record->note);
        return 0;
    case LOG_STACK:
        stacks_add(catalog->stacks, &record->stack);
        return 0;
    case LOG_TOTALS:
        catalog->recorded = record->totals;
        return record->totals.wall_ns;
    default:
        return 0;
    }
}

static int survey(struct catalog *catalog, const char *path, struct error *error)
{
    if (source_open(&catalog->source, path, error))
        return -1;
    catalog->reader = source_read(&catalog->source, &catalog->pass, error);
    if (!catalog->reader)
        return -1;
    catalog->run = log_reader_run(catalog->reader);
    for (const struct log_record *record; (record = log_reader_next(catalog->reader));)
        catalog->end_ns = max_u64(catalog->end_ns, add_record(catalog, record));
    enum log_ending ending = log_reader_ending(catalog->reader, &catalog->note);
    catalog->complete = ending == LOG_COMPLETE;
    catalog->source.bytes = log_reader_offset(catalog->reader);
    return ending == LOG_UNREADABLE ? error_set(error, "%s", catalog->note.text) : 0;
}

struct catalog *catalog_open(const char *path, struct error *error)
{
    struct catalog *catalog = must_allocate(1, sizeof *catalog);
    catalog->stacks = stacks_create();
    catalog_process(catalog, 0);
    names_add(&catalog->phases, "");
    if (!survey(catalog, path, error))
        return catalog;
    catalog_close(catalog);
    return NULL;
}

void catalog_close(struct catalog *catalog)
{
    if (!catalog)
        return;
    log_reader_close(catalog->reader);
    source_close(&catalog->source);
    keys_free(&catalog->process_numbers);
    names_free(&catalog->programs);
    names_free(&catalog->phases);
    stacks_destroy(catalog->stacks);
    free(catalog->processes);
    free(catalog);
}
