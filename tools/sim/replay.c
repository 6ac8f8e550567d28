#include "tools/sim/replay.h"

#include "runtime/policy/cache.h"
#include "tools/sim/log_feed.h"
#include "tools/sim/simulation.h"

enum { JOBS = 2 };

/* Policies need a memory for each process, and the curve one for the tree. */
static int simulate(struct log_reader *reader, const struct simulation_setup *setup,
                    struct replay_summary *summary, struct error *error)
{
    struct simulation_setup curve_setup = { .jobs = JOBS, .curve = summary->curve };
    struct simulation *trials = simulation_create(setup), *curve = simulation_create(&curve_setup);
    struct sink trial_sink = simulation_sink(trials), curve_sink = simulation_sink(curve);
    struct log_feed *processes = log_feed_create(&trial_sink, log_reader_run(reader), true),
                    *tree = log_feed_create(&curve_sink, log_reader_run(reader), false);
    bool failed = false;
    for (const struct log_record *record; !failed && (record = log_reader_next(reader));)
        failed = log_feed_record(processes, record, error) || log_feed_record(tree, record, error);
    failed = failed || log_feed_end(processes, error) || log_feed_end(tree, error) ||
             simulation_finish(trials, error) || simulation_finish(curve, error);
    const struct log_facts *facts = log_feed_facts(tree);
    summary->requests = facts->requests;
    summary->faults = facts->faults;
    summary->least_share_pages = facts->min_share_pages;
    summary->window_pages = log_facts_window_pages(facts, log_reader_run(reader));
    log_feed_destroy(processes);
    log_feed_destroy(tree);
    simulation_destroy(trials);
    simulation_destroy(curve);
    return failed ? -1 : 0;
}

int replay_log(struct log_reader *reader, const char *const *policies, bool predicts,
               struct replay_summary *summary, struct error *error)
{
    static const struct plan recorded = { .kind = PLAN_OWN };
    struct contender contenders[1 + REPLAY_MAX_POLICIES] = { { .name = "lfd" } };
    struct trial trials[1 + 2 * REPLAY_MAX_POLICIES] = { { .contender = contenders, .plan = &recorded } };
    size_t count = 1;
    for (; policies && *policies && count < COUNT_OF(contenders); policies++, count++) {
        contenders[count] = (struct contender){ *policies, cache_builtin(*policies) };
        trials[count] = (struct trial){ .contender = &contenders[count], .plan = &recorded };
        if (!contenders[count].policy)
            return error_set(error, "'%s' is not a built-in policy", *policies);
    }
    const struct log_run *run = log_reader_run(reader);
    struct live_setup live = { .window = { run->window_mode, run->window_pages, run->window_millionths } };
    if (run->window_mode == WINDOW_TRACE || run->window_mode == WINDOW_SAMPLE)
        window_option_parse(NULL, &live.window, error);
    for (size_t i = 1; i < count; i++)
        trials[count - 1 + i] = (struct trial){ &contenders[i], &recorded, .live = &live };
    struct simulation_setup setup = {
        trials, predicts ? 2 * count - 1 : count, run->seed, { 1, 1 }, .jobs = JOBS
    };
    *summary = (struct replay_summary){ .curve = curve_create() };
    int result = simulate(reader, &setup, summary, error);
    if (!result && trials[0].tally.starved)
        result = error_set(error, "the log has a request at capacity 0");
    if (result) {
        curve_destroy(summary->curve);
        summary->curve = NULL;
        return -1;
    }
    curve_finish(summary->curve);
    summary->lfd_faults = trials[0].tally.faults;
    for (size_t i = 1; i < count; i++) {
        const struct tally *tally = &trials[count - 1 + i].tally;
        summary->policy_faults[i - 1] = trials[i].tally.faults;
        summary->predictions[i - 1] =
            (struct prediction){ tally->faults, tally->faults_low,
                                 tally->unbounded ? SIZE_UNLIMITED : tally->faults_high };
    }
    return 0;
}
