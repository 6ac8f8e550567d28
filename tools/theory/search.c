/* Half of the trials are new sequences, and half are mutations of a lead or of the one that has come
 * nearest. Each that breaks the property is cut down until no cut leaves it broken. */
#include "tools/theory/search.h"

#include "runtime/policy/random.h"

enum {
    CLIMB_TRIALS = 500,    /* after so many, a climb starts afresh at another capacity */
    MAX_PAIRED_STEPS = 48, /* cuts of two separate steps are tried in probes up to this length */
};

struct searcher {
    const struct search *search;
    judge_function *judge;
    const struct findings *leads;
    struct subject subject;
    uint64_t random_state, trials_left;
    bool failed;
};

static bool is_broken(struct searcher *searcher, struct finding *finding)
{
    probe_tidy(&finding->probe, searcher->search->capacity_pages);
    searcher->failed =
        searcher->failed || searcher->judge(&searcher->subject, &finding->probe, &finding->verdict);
    return !searcher->failed && finding->verdict.broken;
}

static bool adopt_if_broken(struct searcher *searcher, struct finding *finding, const struct probe *probe)
{
    struct finding candidate = { .probe = *probe };
    if (probe->count == finding->probe.count || !is_broken(searcher, &candidate))
        return false;
    *finding = candidate;
    return true;
}

static bool cut_runs(struct searcher *searcher, struct finding *finding)
{
    bool gained = false;
    for (uint32_t length = finding->probe.count / 2; length; length = length > 4 ? length / 2 : length - 1)
        for (uint32_t first = 0; first < finding->probe.count;) {
            struct probe probe = finding->probe;
            probe_cut(&probe, first, length);
            if (adopt_if_broken(searcher, finding, &probe))
                gained = true;
            else
                first += length > 4 ? length : 1;
        }
    return gained;
}

/* A page often matters only as the filler of one page of memory; the first step is always a growth. */
static bool cut_a_page(struct searcher *searcher, struct finding *finding)
{
    for (uint32_t page = 0; page < PROBE_PAGES; page++) {
        struct probe probe = { 0 };
        for (uint32_t i = 1; i < finding->probe.count; i++)
            if (finding->probe.steps[i] != page)
                probe.steps[probe.count++] = finding->probe.steps[i];
        if (probe.count + 1 < finding->probe.count && adopt_if_broken(searcher, finding, &probe))
            return true;
    }
    return false;
}

static bool cut_a_pair(struct searcher *searcher, struct finding *finding)
{
    if (finding->probe.count > MAX_PAIRED_STEPS)
        return false;
    for (uint32_t second = 1; second < finding->probe.count; second++)
        for (uint32_t first = 0; first < second; first++) {
            struct probe probe = finding->probe;
            probe_cut(&probe, second, 1);
            probe_cut(&probe, first, 1);
            if (adopt_if_broken(searcher, finding, &probe))
                return true;
        }
    return false;
}

static void reduce(struct searcher *searcher, struct finding *finding)
{
    for (bool gained = true; gained;)
        gained =
            cut_runs(searcher, finding) || cut_a_page(searcher, finding) || cut_a_pair(searcher, finding);
}

/* Stops at the first find. */
static bool climb(struct searcher *searcher, uint32_t capacity_pages, struct finding *found)
{
    const struct findings *leads = searcher->leads;
    uint64_t *random_state = &searcher->random_state;
    struct finding nearest = { 0 };
    for (uint32_t i = 0; i < CLIMB_TRIALS && searcher->trials_left && !searcher->failed; i++) {
        searcher->trials_left--;
        *found =
            i % 4 == 1 && leads->count ? leads->items[random_below(random_state, leads->count)] : nearest;
        if (i % 2)
            probe_mutate(&found->probe, capacity_pages, random_state);
        else
            probe_invent(&found->probe, capacity_pages, random_state);
        if (is_broken(searcher, found))
            return true;
        if (found->verdict.nearness >= nearest.verdict.nearness)
            nearest = *found;
    }
    return false;
}

static void keep(struct findings *findings, const struct finding *found)
{
    struct finding *last = &findings->items[findings->count++];
    *last = *found;
    if (found->probe.count < findings->items[0].probe.count) {
        *last = findings->items[0];
        findings->items[0] = *found;
    }
}

int search_run(const struct search *search, judge_function *judge, const struct findings *leads,
               struct findings *findings, struct error *error)
{
    struct searcher searcher = {
        .search = search,
        .judge = judge,
        .leads = leads,
        .subject = { .policy = search->policy, .seed = search->seed, .error = error },
        .random_state = search->seed,
        .trials_left = search->trials
    };
    *findings = (struct findings){ 0 };
    for (uint32_t i = 0; searcher.trials_left && findings->count < SEARCH_MAX_FINDINGS && !searcher.failed;
         i++) {
        /* Small memories give small finds, and the largest shows what only appears there. */
        uint32_t most = search->capacity_pages;
        struct finding found;
        if (!climb(&searcher, i % 4 == 3 ? most : 1 + (i - i / 4 + 1) % most, &found))
            continue;
        reduce(&searcher, &found);
        keep(findings, &found);
    }
    sequence_free(&searcher.subject.scratch);
    return searcher.failed ? -1 : 0;
}
