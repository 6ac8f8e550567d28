#include "tools/report/walk.h"

#include <stdlib.h>

#include "tools/report/tally.h"

int walk_begin(struct walk *walk, struct catalog *catalog, const struct filter *filter, struct error *error)
{
    *walk = (struct walk){
        .capacity_pages = SIZE_UNLIMITED,
        .catalog = catalog,
        .filter = filter,
        .process_count = catalog->process_numbers.count,
        .phase_count = catalog->phases.count,
    };
    walk->reader = source_read(&catalog->source, &walk->pass, error);
    if (!walk->reader)
        return -1;
    walk->processes = must_allocate(walk->process_count, sizeof *walk->processes);
    for (uint32_t i = 0; i < walk->process_count; i++)
        walk->processes[i] =
            (struct walk_process){ .leader = i,
                                   .chosen = filter_takes_process(filter, &catalog->processes[i]) };
    walk->chosen_phases = must_allocate(walk->phase_count, sizeof *walk->chosen_phases);
    for (size_t i = 0; i < walk->phase_count; i++)
        walk->chosen_phases[i] = filter_takes_phase(filter, catalog->phases.texts[i]);
    return 0;
}

/* A number that the first pass did not see means that the file was rewritten. */
static uint32_t find_process(struct walk *walk, uint32_t number)
{
    uint32_t index = catalog_process(walk->catalog, number);
    walk->changed |= index >= walk->process_count;
    return walk->changed ? NO_PROCESS : index;
}

static void set_live(struct walk *walk, struct walk_process *process, bool live)
{
    struct walk_process *leader = &walk->processes[process->leader];
    int change = process->chosen ? live - process->live : 0;
    process->live = live;
    leader->followers += (uint32_t)change;
    if (walk->chosen_phases[leader->phase])
        walk->watched += (size_t)change;
}

static void set_resident(struct walk *walk, struct walk_process *process, uint64_t pages)
{
    if (process->chosen)
        walk->resident_pages += pages - process->resident_pages;
    process->resident_pages = pages;
}

static void begin_process(struct walk *walk, struct walk_process *process, uint32_t parent_number)
{
    uint32_t parent = find_process(walk, parent_number);
    set_live(walk, process, false);
    if (parent != NO_PROCESS)
        process->leader = walk->processes[parent].leader;
    set_live(walk, process, true);
}

static void mark_phase(struct walk *walk, struct walk_process *process, const char *name)
{
    uint32_t phase = names_add(&walk->catalog->phases, name);
    walk->changed |= phase >= walk->phase_count;
    if (walk->changed)
        return;
    bool live = process->live;
    set_live(walk, process, false);
    if (walk->chosen_phases[process->phase])
        walk->watched -= process->followers;
    if (walk->chosen_phases[phase])
        walk->watched += process->followers;
    process->leader = walk->process;
    process->phase = phase;
    set_live(walk, process, live);
}

static void follow_event(struct walk *walk, struct walk_process *process, const struct event *event)
{
    const struct filter *filter = walk->filter;
    int change = tally_resident_change(event);
    if (change > 0 || (change < 0 && process->resident_pages))
        set_resident(walk, process, process->resident_pages + (uint64_t)change);
    if (event->kind == EVENT_CAPACITY)
        walk->capacity_pages = event->value;
    walk->phase = walk->processes[process->leader].phase;
    walk->selected = process->chosen && walk->chosen_phases[walk->phase] &&
                     event->time_ns >= filter->from_ns && event->time_ns < filter->to_ns &&
                     filter_takes_thread(filter, event->thread);
}

static struct walk_process *enter(struct walk *walk, uint32_t number, uint64_t time_ns)
{
    walk->process = find_process(walk, number);
    walk->time_ns = max_u64(walk->time_ns, time_ns);
    walk->selected = false;
    return &walk->processes[walk->process];
}

/* False for a record that only the catalog needs. */
static bool follow(struct walk *walk, const struct log_record *record)
{
    struct walk_process *process;
    if (record->kind == LOG_EVENT) {
        follow_event(walk, enter(walk, record->event.process, record->event.time_ns), &record->event);
        return true;
    }
    if (record->kind == LOG_PROCESS) {
        process = enter(walk, record->process.process, record->process.time_ns);
        begin_process(walk, process, record->process.parent);
    } else if (record->kind == LOG_PROCESS_END) {
        process = enter(walk, record->process_end.process, record->process_end.time_ns);
        set_resident(walk, process, 0);
        set_live(walk, process, false);
    } else if (record->kind == LOG_PHASE) {
        process = enter(walk, record->phase.process, record->phase.time_ns);
        mark_phase(walk, process, record->phase.name);
    } else if (record->kind == LOG_NOTE) {
        process = enter(walk, record->note.process, 0);
    } else {
        return false;
    }
    walk->phase = walk->processes[process->leader].phase;
    return true;
}

const struct log_record *walk_next(struct walk *walk)
{
    const struct log_record *record;
    do
        record = log_reader_next(walk->reader);
    while (record && !follow(walk, record));
    return walk->changed ? NULL : record;
}

int walk_end(struct walk *walk, struct error *error)
{
    const struct catalog *catalog = walk->catalog;
    bool same = !walk->changed && log_reader_offset(walk->reader) == catalog->source.bytes &&
                log_reader_run(walk->reader)->start_unix_ns == catalog->run->start_unix_ns;
    log_reader_close(walk->reader);
    free(walk->processes);
    free(walk->chosen_phases);
    return same ? 0
                : error_set(error, "'%s' was rewritten while it was read; try again", catalog->source.name);
}
