#include "tools/report/whatif.h"

#include <memtide/policy.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

#include "runtime/base/escape.h"
#include "runtime/log/fields.h"
#include "runtime/policy/cache.h"
#include "tools/sim/replay.h"

enum { CURVE_POINTS = 400 };

struct whatif {
    const struct source *source;
    const char *policies[REPLAY_MAX_POLICIES + 1];
    uint64_t refaults;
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
    whatif->result = reader ? replay_log(reader, whatif->policies, &whatif->summary, &whatif->error) : -1;
    log_reader_close(reader);
    return NULL;
}

struct whatif *whatif_start(const struct catalog *catalog)
{
    struct whatif *whatif = must_allocate(1, sizeof *whatif);
    whatif->source = &catalog->source;
    whatif->refaults = catalog->refaults;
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

static json_t *summary_json(const struct whatif *whatif)
{
    const struct replay_summary *summary = &whatif->summary;
    uint64_t enough_pages = max_u64(curve_enough_pages(summary->curve), summary->window_pages);
    json_t *policies = json_array();
    for (size_t i = 0; whatif->policies[i]; i++)
        json_array_append_new(policies, json_pack("{s:s, s:o}", "policy", whatif->policies[i], "faults",
                                                  field_count(summary->policy_faults[i])));
    return json_pack("{s:o, s:o, s:o, s:o, s:o, s:o, s:o, s:o}", "requests", field_count(summary->requests),
                     "faults", field_count(summary->faults), "refaults", field_count(whatif->refaults),
                     "lfd_faults", field_count(summary->lfd_faults), "enough_bytes",
                     field_pages(enough_pages), "window_bytes", field_pages(summary->window_pages),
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
