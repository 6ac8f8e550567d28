#include "tools/report/findings.h"

#include <stdlib.h>

#include "runtime/base/escape.h"
#include "runtime/log/fields.h"
#include "tools/report/mappings.h"
#include "tools/report/sites.h"
#include "tools/report/stalls.h"
#include "tools/report/tally.h"
#include "tools/report/timeline.h"
#include "tools/report/whatif.h"
#include "tools/sim/room.h"

enum { FINDINGS_VERSION = 1 };

struct thread {
    uint32_t process, id;
};

struct gathering {
    struct catalog *catalog;
    struct timeline timeline;
    struct stalls stalls;
    struct mappings *mappings;
    struct sites code, data;
    uint32_t owner;         /* the index of the stack that made the data of the next faults */
    uint32_t shutting_down; /* the last process in which Python has begun to */
    struct ledger by_mapping, by_process, by_thread, by_phase;
    struct keys thread_numbers;
    struct thread *threads;
    size_t thread_room;
};

static void charge_thread(struct gathering *gathering, uint32_t process, const struct event *event)
{
    uint32_t number = keys_add(&gathering->thread_numbers, key_of_pair(process, event->thread));
    gathering->threads = room_for(number, gathering->threads, &gathering->thread_room, sizeof(struct thread));
    gathering->threads[number] = (struct thread){ process, event->thread };
    ledger_charge(&gathering->by_thread, number, event, 1);
}

/* Python's shutdown visits all data alike, so it says nothing of which is hot or cold. */
static void charge_stacks(struct gathering *gathering, uint32_t process, const struct event *event,
                          uint32_t times)
{
    struct stacks *stacks = gathering->catalog->stacks;
    uint32_t stack = stacks_index(stacks, event->stack);
    ledger_charge(&gathering->code.by_stack, stack, event, times);
    if (!gathering->catalog->has_allocations)
        return;
    bool is_shutdown = stacks_is_shutdown(stacks, stack);
    if (is_shutdown)
        gathering->shutting_down = process;
    ledger_charge(&gathering->data.by_stack, stack == NO_STACK || is_shutdown ? stack : gathering->owner,
                  event, times);
}

static void charge(struct gathering *gathering, const struct walk *walk, const struct event *event)
{
    uint32_t period = gathering->catalog->run->stack_period;
    /* Under sampling, a fault with a stack stands for those without. */
    if (period == 1 || (period && event->stack))
        charge_stacks(gathering, walk->process, event, period);
    ledger_charge(&gathering->by_mapping, mappings_find(gathering->mappings, walk->process, event->address),
                  event, 1);
    ledger_charge(&gathering->by_process, walk->process, event, 1);
    ledger_charge(&gathering->by_phase, walk->phase, event, 1);
    charge_thread(gathering, walk->process, event);
    if (event_is_fault(event))
        stalls_add(&gathering->stalls, event->value);
}

static void follow_note(struct gathering *gathering, uint32_t process, const struct log_note *note)
{
    if (note->kind == NOTE_OWNER)
        gathering->owner = stacks_index(gathering->catalog->stacks, (uint32_t)note->number[0]);
    else if (note->kind == NOTE_HOLDING && process != gathering->shutting_down)
        sites_add_holding(&gathering->data, note);
}

static int read_events(struct gathering *gathering, const struct selection *selection, struct error *error)
{
    struct walk walk;
    if (walk_begin(&walk, selection->catalog, selection->filter, error))
        return -1;
    timeline_begin(&gathering->timeline, selection);
    for (const struct log_record *record; (record = walk_next(&walk));) {
        timeline_follow(&gathering->timeline, &walk, record);
        mappings_follow(gathering->mappings, &walk, record);
        if (record->kind == LOG_NOTE)
            follow_note(gathering, walk.process, &record->note);
        if (walk.selected && event_stalls(&record->event))
            charge(gathering, &walk, &record->event);
    }
    return walk_end(&walk, error);
}

static json_t *describe_process(void *context, uint32_t index)
{
    const struct log_process *process = &((const struct gathering *)context)->catalog->processes[index];
    return json_pack("{s:o, s:o}", "name", escape_json(process->name), "pid", field_count(process->pid));
}

static json_t *describe_thread(void *context, uint32_t number)
{
    const struct thread *thread = &((const struct gathering *)context)->threads[number];
    json_t *row = describe_process(context, thread->process);
    json_object_set_new(row, "thread", field_count(thread->id));
    return row;
}

static json_t *describe_phase(void *context, uint32_t phase)
{
    return json_pack("{s:o}", "name",
                     escape_json(((const struct gathering *)context)->catalog->phases.texts[phase]));
}

static void add_rankings(json_t *findings, struct gathering *gathering,
                         const struct findings_request *request)
{
    const struct {
        const char *key;
        const struct ledger *ledger;
        ledger_describer *describe;
        void *context;
    } rankings[] = {
        { "mappings", &gathering->by_mapping, mappings_describe, gathering->mappings },
        { "processes", &gathering->by_process, describe_process, gathering },
        { "threads", &gathering->by_thread, describe_thread, gathering },
        { "phases", &gathering->by_phase, describe_phase, gathering },
    };
    json_object_set_new(findings, "weight", json_string(weight_names[request->weight]));
    json_object_set_new(findings, "sites", sites_rank(&gathering->code, request->weight, request->rows));
    json_object_set_new(findings, "allocations",
                        sites_rank(&gathering->data, request->weight, request->rows));
    for (size_t i = 0; i < COUNT_OF(rankings); i++)
        json_object_set_new(findings, rankings[i].key,
                            ledger_rank(rankings[i].ledger, request->weight, request->rows,
                                        rankings[i].describe, rankings[i].context));
}

static json_t *run_json(const struct log_run *run)
{
    static const char *const modes[] = {
        [WINDOW_FIXED] = "fixed", [WINDOW_AUTO] = "auto", [WINDOW_TRACE] = "trace", [WINDOW_SAMPLE] = "sample"
    };
    return json_pack("{s:o, s:o, s:o, s:o, s:o, s:o?, s:o?, s:o, s:b, s:b, s:s}", "command",
                     escape_json(run->command), "policy", escape_json(run->policy), "store",
                     escape_json(run->store), "seed", field_count(run->seed), "start_unix_seconds",
                     field_count(run->start_unix_ns / NS_PER_SECOND), "window_bytes",
                     run->window_pages ? field_pages(run->window_pages) : NULL, "window_share",
                     run->window_pages ? NULL : json_real(run->window_millionths / 1e6), "stack_period",
                     field_count(run->stack_period), "per_process", run->per_process, "readahead",
                     run->readahead, "window_mode", modes[run->window_mode]);
}

static json_t *marks_json(const struct catalog *catalog)
{
    json_t *marks = json_array();
    for (const struct log_mark *mark = catalog->marks; mark < catalog->marks + catalog->mark_count; mark++)
        json_array_append_new(marks, json_pack("{s:o, s:o}", "name", escape_json(mark->name), "seconds",
                                               field_seconds(mark->time_ns)));
    return marks;
}

static json_t *accuracy_json(const struct selection *selection)
{
    const struct catalog *catalog = selection->catalog;
    const char *counts = catalog->complete ? "exact" : "bound";
    /* A sum over processes depends on the order between them, which the log keeps only roughly. */
    bool summed = !selection->recorded && catalog->process_numbers.count > 2;
    return json_pack("{s:s, s:s, s:s, s:s, s:s, s:s, s:s}", "counts", counts, "resident",
                     summed ? "estimate" : counts, "stalls", "bound", "sites",
                     catalog->run->stack_period > 1 ? "estimate" : counts, "lfd", "bound", "curve",
                     "estimate", "policies", "estimate");
}

static json_t *heading_json(const struct selection *selection)
{
    const struct catalog *catalog = selection->catalog;
    char *filter = filter_describe(selection->filter);
    json_t *heading = json_pack("{s:i, s:o, s:b, s:o?, s:o, s:o, s:o}", "version", FINDINGS_VERSION, "log",
                                escape_json(catalog->source.name), "complete", catalog->complete, "filter",
                                *filter ? escape_json(filter) : NULL, "run", run_json(catalog->run), "totals",
                                selection_totals_json(selection), "accuracy", accuracy_json(selection));
    if (totals_unpaged_matters(&selection->totals))
        json_object_set_new(heading, "not_paged",
                            json_pack("{s:s, s:b}", "text", totals_describe_unpaged(&selection->totals).text,
                                      "bounded_little", totals_bound_little(&selection->totals)));
    free(filter);
    return heading;
}

static json_t *summarise(struct gathering *gathering, const struct selection *selection,
                         const struct findings_request *request)
{
    struct catalog *catalog = selection->catalog;
    json_t *findings = heading_json(selection), *notes = json_array();
    json_object_set_new(findings, "stalls", stalls_json(&gathering->stalls));
    add_rankings(findings, gathering, request);
    json_object_set_new(json_object_get(findings, "accuracy"), "allocations", json_string("estimate"));
    json_object_set_new(findings, "marks", marks_json(catalog));
    json_object_set_new(findings, "timeline", timeline_finish(&gathering->timeline));
    if (request->flame)
        flame_add(request->flame, catalog->stacks, &gathering->code.by_stack, request->weight);
    stacks_note_problems(catalog->stacks, notes);
    json_object_set_new(findings, "notes", notes);
    return findings;
}

static void release(struct gathering *gathering)
{
    sites_free(&gathering->code);
    sites_free(&gathering->data);
    ledger_free(&gathering->by_mapping);
    ledger_free(&gathering->by_process);
    ledger_free(&gathering->by_thread);
    ledger_free(&gathering->by_phase);
    mappings_destroy(gathering->mappings);
    keys_free(&gathering->thread_numbers);
    free(gathering->threads);
    free(gathering);
}

json_t *findings_gather(const struct selection *selection, const struct findings_request *request,
                        struct error *error)
{
    struct whatif *whatif = request->replay ? whatif_start(selection->catalog) : NULL;
    struct gathering *gathering = must_allocate(1, sizeof *gathering);
    gathering->catalog = selection->catalog;
    gathering->data.shows_holdings = true;
    gathering->code.stacks = gathering->data.stacks = selection->catalog->stacks;
    gathering->mappings = mappings_create(selection->catalog);
    json_t *findings =
        read_events(gathering, selection, error) ? NULL : summarise(gathering, selection, request);
    release(gathering);
    if (whatif)
        json_object_set_new(findings, "replay", whatif_finish(whatif, json_object_get(findings, "notes")));
    return findings;
}

const char *findings_accuracy(const json_t *findings, const char *figure)
{
    return field_get_text(json_object_get(findings, "accuracy"), figure);
}
