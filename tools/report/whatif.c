#include "tools/report/whatif.h"

#include <memtide/policy.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

#include "runtime/base/escape.h"
#include "runtime/log/fields.h"
#include "runtime/policy/cache.h"
#include "tools/sim/replay.h"

enum {
    CURVE_POINTS = 400,
    MOST_PREDICTED_REQUESTS = 500000, /* a few seconds' work */
    REQUESTS_A_PROCESS = 500,         /* as much work as setting up its models */
};

struct whatif {
    const struct source *source;
    const char *policies[REPLAY_MAX_POLICIES + 1];
    const struct log_run *run;
    uint64_t refaults;
    bool predicts;
    pthread_t thread;
    bool threaded;
    int result;
    struct error error;
    struct replay_summary summary;
};

static void *replay(void *context)
{
    struct whatif *whatif = context;
    struct source_pass pass;
    struct log_reader *reader = source_read(whatif->source, &pass, &whatif->error);
    whatif->result =
        reader ? replay_log(reader, whatif->policies, whatif->predicts, &whatif->summary, &whatif->error)
               : -1;
    log_reader_close(reader);
    return NULL;
}

struct whatif *whatif_start(const struct catalog *catalog)
{
    struct whatif *whatif = must_allocate(1, sizeof *whatif);
    whatif->source = &catalog->source;
    whatif->refaults = catalog->refaults;
    whatif->run = catalog->run;
    /* The model does not read ahead. */
    whatif->predicts = catalog->refaults &&
                       catalog->requests + REQUESTS_A_PROCESS * (uint64_t)catalog->process_numbers.count <=
                           MOST_PREDICTED_REQUESTS &&
                       !catalog->run->readahead;
    size_t count = 0;
    /* LFRU is the paper's counterexample, and no candidate; it also keeps every request in memory. */
    for (size_t i = 0; cache_builtin_at(i) && count < REPLAY_MAX_POLICIES; i++)
        if (strcmp(cache_builtin_at(i)->name, "lfru") != 0)
            whatif->policies[count++] = cache_builtin_at(i)->name;
    whatif->threaded = !pthread_create(&whatif->thread, NULL, replay, whatif);
    return whatif;
}

static json_t *curve_json(const struct replay_summary *summary, uint64_t enough_pages)
{
    uint64_t first = max_u64(summary->window_pages, 1), span = excess_u64(enough_pages, first);
    uint64_t steps = min_u64(span, CURVE_POINTS);
    json_t *points = json_array();
    for (uint64_t step = 0; step <= steps; step++) {
        uint64_t pages = first + (steps ? span * step / steps : 0);
        json_array_append_new(points, json_pack("{s:o, s:o}", "capacity_bytes", field_pages(pages), "faults",
                                                field_count(curve_faults(summary->curve, pages))));
    }
    return points;
}

/* The least capacity at which LRU would take only that part of the run's refaults; null if the log cannot
 * say. */
static json_t *capacity_for_part(const struct whatif *whatif, uint64_t enough_pages, uint64_t divisor)
{
    const struct replay_summary *summary = &whatif->summary;
    uint64_t wanted = curve_faults(summary->curve, enough_pages) + whatif->refaults / divisor;
    uint64_t too_few = max_u64(summary->window_pages, 1), enough = enough_pages;
    if (!whatif->refaults || curve_faults(summary->curve, too_few) <= wanted)
        return json_null();
    while (too_few + 1 < enough) {
        uint64_t pages = too_few + (enough - too_few) / 2;
        *(curve_faults(summary->curve, pages) <= wanted ? &enough : &too_few) = pages;
    }
    return field_pages(enough);
}

static json_t *policy_json(const struct whatif *whatif, size_t index)
{
    const struct replay_summary *summary = &whatif->summary;
    struct prediction live = summary->predictions[index];
    json_t *row = json_pack("{s:s, s:o}", "policy", whatif->policies[index], "faults",
                            field_count(summary->policy_faults[index]));
    /* No run can be had below the floor. */
    if (!whatif->predicts || summary->least_share_pages < FLOOR_PAGES)
        return row;
    if (!strcmp(whatif->policies[index], whatif->run->policy) && whatif->run->window_mode <= WINDOW_AUTO)
        live = (struct prediction){ summary->faults, summary->faults, summary->faults };
    json_object_set_new(row, "live_faults", field_count(live.faults));
    /* No policy is spared the first touches, or does better than LFD does on a part of its requests. */
    uint64_t bound =
        max_u64(excess_u64(summary->faults, whatif->refaults), min_u64(summary->lfd_faults, live.faults));
    json_object_set_new(row, "faults_low", field_count(max_u64(live.faults_low, bound)));
    json_object_set_new(row, "faults_high",
                        live.faults_high == SIZE_UNLIMITED ? json_null() : field_count(live.faults_high));
    return row;
}

static json_t *summary_json(const struct whatif *whatif)
{
    const struct replay_summary *summary = &whatif->summary;
    uint64_t enough_pages = max_u64(curve_enough_pages(summary->curve), summary->window_pages);
    json_t *policies = json_array();
    for (size_t i = 0; whatif->policies[i]; i++)
        json_array_append_new(policies, policy_json(whatif, i));
    return json_pack(
        "{s:o, s:o, s:o, s:o, s:o, s:o, s:o, s:o, s:o, s:o}", "requests", field_count(summary->requests),
        "faults", field_count(summary->faults), "refaults", field_count(whatif->refaults), "lfd_faults",
        field_count(summary->lfd_faults), "enough_bytes", field_pages(enough_pages), "half_refaults_bytes",
        capacity_for_part(whatif, enough_pages, 2), "tenth_refaults_bytes",
        capacity_for_part(whatif, enough_pages, 10), "window_bytes", field_pages(summary->window_pages),
        "policies", policies, "curve", curve_json(summary, enough_pages));
}

json_t *whatif_finish(struct whatif *whatif, json_t *notes)
{
    if (whatif->threaded)
        pthread_join(whatif->thread, NULL);
    else
        replay(whatif);
    json_t *answer = whatif->result ? json_null() : summary_json(whatif);
    if (whatif->result) {
        error_format(&whatif->error, "the run could not be replayed: %s", whatif->error.text);
        json_array_append_new(notes, escape_json(whatif->error.text));
    } else {
        curve_destroy(whatif->summary.curve);
    }
    free(whatif);
    return answer;
}
