#include "tools/report/selection.h"

#include "tools/report/tally.h"
#include "tools/report/walk.h"

/* The state between one record and the next. */
struct moment {
    uint64_t time_ns;
    uint64_t resident_pages;
    uint64_t capacity_pages;
    bool watching;
    bool capacity_known;
};

static void add_stretch(struct selection *selection, const struct moment *moment, uint64_t until_ns)
{
    const struct filter *filter = selection->filter;
    struct totals *totals = &selection->totals;
    if (!moment->watching || moment->time_ns >= filter->to_ns || until_ns < filter->from_ns)
        return;
    uint64_t from_ns = max_u64(moment->time_ns, filter->from_ns), to_ns = min_u64(until_ns, filter->to_ns);
    selection->from_ns = min_u64(selection->from_ns, from_ns);
    selection->to_ns = to_ns;
    totals->wall_ns += to_ns - from_ns;
    totals->peak_resident_pages = max_u64(totals->peak_resident_pages, moment->resident_pages);
    if (!moment->capacity_known)
        return;
    totals->capacity_pages = moment->capacity_pages;
    totals->min_capacity_pages = min_u64(totals->min_capacity_pages, moment->capacity_pages);
    totals->max_capacity_pages = max_u64(totals->max_capacity_pages, moment->capacity_pages);
}

struct census {
    struct keys pids;
    bool threads_seen[FILTER_MAX_VALUES];
};

static void count_record(struct selection *selection, struct census *census, const struct walk *walk,
                         const struct log_record *record)
{
    const struct filter *filter = selection->filter;
    if (record->kind == LOG_PROCESS && !filter_is_set(filter))
        selection->totals.processes += record->process.origin != ORIGIN_EXEC;
    if (record->kind != LOG_EVENT)
        return;
    for (size_t i = 0; i < filter->threads.count; i++)
        census->threads_seen[i] |= filter->threads.numbers[i] == record->event.thread;
    if (!walk->selected)
        return;
    tally_event(&selection->totals.counters, &record->event);
    if (walk->process != NO_PROCESS && filter_is_set(filter)) {
        keys_add(&census->pids, selection->catalog->processes[walk->process].pid);
        selection->totals.processes = census->pids.count;
    }
}

static int check_threads(const struct selection *selection, const struct census *census, struct error *error)
{
    const struct filter_values *threads = &selection->filter->threads;
    for (size_t i = 0; i < threads->count; i++)
        if (!census->threads_seen[i])
            return error_set(error, "--thread: '%s' has no thread %s; the report without --thread lists them",
                             selection->catalog->source.name, threads->texts[i]);
    return 0;
}

static int count_events(struct selection *selection, struct error *error)
{
    struct walk walk;
    if (walk_begin(&walk, selection->catalog, selection->filter, error))
        return -1;
    struct totals *totals = &selection->totals;
    struct census census = { 0 };
    struct moment moment = { .watching = walk_is_watching(&walk) };
    totals->capacity_pages = totals->min_capacity_pages = SIZE_UNLIMITED;
    selection->from_ns = UINT64_MAX;
    for (const struct log_record *record; (record = walk_next(&walk));) {
        add_stretch(selection, &moment, walk.time_ns);
        count_record(selection, &census, &walk, record);
        bool known =
            moment.capacity_known || (record->kind == LOG_EVENT && record->event.kind == EVENT_CAPACITY);
        moment = (struct moment){ walk.time_ns, walk.resident_pages, walk.capacity_pages,
                                  walk_is_watching(&walk), known };
    }
    add_stretch(selection, &moment, max_u64(walk.time_ns, selection->catalog->end_ns));
    selection->from_ns = min_u64(selection->from_ns, selection->to_ns);
    totals->max_capacity_pages = max_u64(totals->max_capacity_pages, totals->min_capacity_pages);
    keys_free(&census.pids);
    return walk_end(&walk, error) ? -1 : check_threads(selection, &census, error);
}

int selection_measure(struct selection *selection, struct catalog *catalog, const struct filter *filter,
                      struct error *error)
{
    *selection = (struct selection){ .catalog = catalog, .filter = filter };
    if (filter_check(filter, catalog, error))
        return -1;
    if (!catalog->complete || filter_is_set(filter))
        return count_events(selection, error);
    selection->to_ns = catalog->end_ns;
    selection->totals = catalog->recorded;
    selection->recorded = true;
    return 0;
}

json_t *selection_totals_json(const struct selection *selection)
{
    static const char *const unknown[] = {
        "peak_paged_bytes",   "over_capacity_bytes",  "store_errors",
        "store_data_bytes",   "store_own_bytes",      "unpaged_programs",
        "unpaged_anon_bytes", "unpaged_shared_bytes", "unpaged_file_bytes"
    };
    json_t *object = totals_json(&selection->totals);
    for (size_t i = 0; i < COUNT_OF(unknown) && !selection->recorded; i++)
        json_object_set_new(object, unknown[i], json_null());
    if (!selection->catalog->complete)
        json_object_set_new(object, "complete", json_false());
    return object;
}
