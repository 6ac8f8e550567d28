#include "tools/sim/replay.h"

#include "tools/sim/lfd.h"
#include "tools/sim/log_feed.h"

enum { CURVE_PART_STEPS = 64 * 1024 };

static int take_for_lfd(void *context, uint32_t memory, struct sequence *part, bool last, struct error *error)
{
    (void)memory, (void)last, (void)error;
    struct replay_summary *summary = context;
    summary->lfd_faults += lfd_faults(part);
    return 0;
}

static int take_for_curve(void *context, uint32_t memory, struct sequence *part, bool last,
                          struct error *error)
{
    (void)memory, (void)last, (void)error;
    curve_feed(context, part);
    return 0;
}

static int feed_both(struct log_reader *reader, struct log_feed *one, struct log_feed *other,
                     struct error *error)
{
    for (const struct log_record *record; (record = log_reader_next(reader));)
        if (log_feed_record(one, record, error) || log_feed_record(other, record, error))
            return -1;
    return log_feed_end(one, error) || log_feed_end(other, error) ? -1 : 0;
}

int replay_log(const char *path, struct replay_summary *summary, struct error *error)
{
    struct log_reader *reader = log_reader_open(path, error);
    if (!reader)
        return -1;
    *summary = (struct replay_summary){ .curve = curve_create() };
    struct sink lfd_sink = { summary, take_for_lfd, feed_max_whole_steps(), .whole = true };
    struct sink curve_sink = { summary->curve, take_for_curve, CURVE_PART_STEPS, .whole = false };
    struct log_feed *processes = log_feed_create(&lfd_sink, true),
                    *tree = log_feed_create(&curve_sink, false);
    int result = feed_both(reader, processes, tree, error);
    const struct log_facts *facts = log_feed_facts(tree);
    summary->requests = facts->requests;
    summary->faults = facts->faults;
    summary->window_pages = log_facts_window_pages(facts, log_reader_run(reader));
    curve_finish(summary->curve);
    if (result) {
        curve_destroy(summary->curve);
        summary->curve = NULL;
    }
    log_feed_destroy(processes);
    log_feed_destroy(tree);
    log_reader_close(reader);
    return result;
}
