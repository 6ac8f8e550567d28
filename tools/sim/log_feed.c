#include "tools/sim/log_feed.h"

#include <inttypes.h>
#include <stdlib.h>

#include "runtime/common/units.h"
#include "runtime/policy/cache.h"
#include "tools/sim/live/watch.h"
#include "tools/sim/log_details.h"
#include "tools/sim/room.h"

/* Numbers are dense, but pagers are drained in turn, so one may come before those below it. One that is
 * further ahead than this of the count of records is damage, and must not size an array. */
enum { PAGE_SLACK = 1 << 22, PROCESS_SLACK = 1 << 16 };

#define TIME_STEP_NS (10 * NS_PER_US)

/* What a memory was last told. */
struct notes {
    uint64_t amounts[NOTE_CONTESTED + 1];
};

struct process {
    struct watch watch;
    struct notes notes;
    struct feed feed;     /* per process */
    uint32_t *tree_pages; /* otherwise: 1 + the tree's number for each page, or 0 */
    size_t page_room;
    uint64_t share_pages;
    struct log_details details; /* if the sink wants them */
    bool active;
};

struct log_feed {
    const struct sink *sink;
    const struct log_run *run;
    bool per_process;
    struct process **processes;
    size_t process_room;
    struct log_facts facts;
    uint64_t records;

    struct feed tree;
    uint32_t *free_pages;
    size_t free_count, free_room;
    uint32_t tree_page_count;
    uint64_t time_ns;
    struct notes notes;
    uint64_t alive_pages, pinned_pages, living_processes;
};

struct log_feed *log_feed_create(const struct sink *sink, const struct log_run *run, bool per_process)
{
    struct log_feed *feed = must_allocate(1, sizeof *feed);
    feed->sink = feed->tree.sink = sink;
    feed->run = run;
    feed->per_process = per_process;
    feed->facts.min_share_pages = SIZE_UNLIMITED;
    return feed;
}

static void free_process(struct process **process)
{
    if (!*process)
        return;
    sequence_free(&(*process)->feed.part);
    free((*process)->tree_pages);
    watch_free(&(*process)->watch);
    log_details_free(&(*process)->details);
    free(*process);
    *process = NULL;
}

void log_feed_destroy(struct log_feed *feed)
{
    for (size_t i = 0; i < feed->process_room; i++)
        free_process(&feed->processes[i]);
    free(feed->processes);
    sequence_free(&feed->tree.part);
    free(feed->free_pages);
    free(feed);
}

static struct process *find_process(struct log_feed *feed, uint32_t number)
{
    feed->processes = room_for(number, feed->processes, &feed->process_room, sizeof(struct process *));
    if (!feed->processes[number]) {
        feed->processes[number] = must_allocate(1, sizeof(struct process));
        feed->processes[number]->feed = (struct feed){ .sink = feed->sink, .memory = number };
    }
    return feed->processes[number];
}

static int forget_in_tree(struct log_feed *feed, struct process *process, size_t page, struct error *error)
{
    if (page >= process->page_room || !process->tree_pages[page])
        return 0;
    uint32_t tree_page = process->tree_pages[page] - 1;
    process->tree_pages[page] = 0;
    feed->free_pages = room_for(feed->free_count, feed->free_pages, &feed->free_room, sizeof(uint32_t));
    feed->free_pages[feed->free_count++] = tree_page;
    return feed_page(&feed->tree, STEP_FORGET, tree_page, error);
}

static int add_step(struct log_feed *feed, struct process *process, enum step_kind kind, uint32_t page,
                    struct error *error)
{
    if (feed->per_process)
        return feed_page(&process->feed, kind, page, error);
    if (kind == STEP_FORGET)
        return forget_in_tree(feed, process, page, error);
    process->tree_pages = room_for(page, process->tree_pages, &process->page_room, sizeof(uint32_t));
    if (!process->tree_pages[page])
        process->tree_pages[page] =
            feed->free_count ? feed->free_pages[--feed->free_count] + 1 : ++feed->tree_page_count;
    if (feed->tree_page_count > SEQUENCE_MAX_PAGES)
        return error_set(error, "more than %u pages at once, which is the limit", SEQUENCE_MAX_PAGES);
    return feed_page(&feed->tree, kind, process->tree_pages[page] - 1, error);
}

static void note_share(struct log_facts *facts, uint64_t share_pages)
{
    facts->min_share_pages = min_u64(facts->min_share_pages, share_pages);
    facts->max_share_pages = max_u64(facts->max_share_pages, share_pages);
}

static int take_request(struct log_feed *feed, struct process *process, const struct event *event,
                        struct error *error)
{
    struct log_facts *facts = &feed->facts;
    bool counted = event->kind != EVENT_PREFETCH && event->kind != EVENT_ADOPT;
    if (!process->active) {
        process->active = true;
        facts->active_processes++;
        feed->living_processes++;
        note_share(facts, process->share_pages);
    }
    facts->requests += counted;
    facts->faults += event->kind == EVENT_FIRST_TOUCH || event->kind == EVENT_REFAULT;
    facts->first_touches += event->kind == EVENT_FIRST_TOUCH;
    facts->soft_faults += event->kind == EVENT_SOFT_FAULT;
    facts->resident_pages += !(event->flags & EVENT_WAS_RESIDENT);
    facts->peak_resident_pages = max_u64(facts->peak_resident_pages, facts->resident_pages);
    if (feed->sink->wants_time && !feed->per_process && event->time_ns >= feed->time_ns + TIME_STEP_NS) {
        feed->time_ns = event->time_ns;
        if (feed_value(&feed->tree, STEP_TIME, event->time_ns, error))
            return -1;
    }
    bool is_write = counted && event->flags & EVENT_WRITE && feed->sink->wants_log_writes;
    if (add_step(feed, process,
                 is_write  ? STEP_WRITE
                 : counted ? STEP_REQUEST
                           : STEP_LOAD,
                 event->page, error))
        return -1;
    struct sequence *part = feed->per_process ? &process->feed.part : &feed->tree.part;
    part->has_writes |= is_write;
    if (feed->sink->wants_details) {
        struct step_detail detail = log_details_of(&process->details, event);
        sequence_add_detail(part, &detail);
    }
    return 0;
}

static int tell(struct log_feed *feed, struct process *process, enum note_kind kind, uint64_t amount,
                struct error *error)
{
    uint64_t *told = &(feed->per_process ? &process->notes : &feed->notes)->amounts[kind];
    if (*told == amount)
        return 0;
    *told = amount;
    return feed_page(feed->per_process ? &process->feed : &feed->tree, STEP_NOTE, note_make(kind, amount),
                     error);
}

/* Its highest four bits, so that it seldom changes. */
static uint64_t roughly(uint64_t amount)
{
    int dropped = amount < 16 ? 0 : 60 - __builtin_clzll(amount);
    return amount >> dropped << dropped;
}

static int note_unseen(struct log_feed *feed, const struct event *event, struct error *error)
{
    struct process *process = find_process(feed, event->process);
    const struct watch *watch = &process->watch, before = *watch;
    uint32_t length = watch_event(&process->watch, feed->run, event);
    feed->alive_pages += watch->alive_pages - before.alive_pages;
    feed->pinned_pages += watch->pinned_pages - before.pinned_pages;
    bool is_known =
        feed->per_process || (event->page < process->page_room && process->tree_pages[event->page]);
    if (event->kind == EVENT_EVICT && is_known)
        return add_step(feed, process, STEP_EVICTED, event->page, error);
    if (event->kind > EVENT_ADOPT)
        return 0;
    uint64_t reserved = watch->pinned_pages, contested = 0;
    if (!feed->per_process) {
        uint64_t other_pages = feed->alive_pages - watch->alive_pages;
        reserved = feed->pinned_pages +
                   (FLOOR_PAGES * (feed->living_processes - process->active) >> feed->sink->sample_shift);
        contested = roughly(min_u64(other_pages, watch->alive_pages));
    }
    return tell(feed, process, NOTE_UNSEEN, length, error) ||
                   tell(feed, process, NOTE_RESERVED, reserved, error) ||
                   tell(feed, process, NOTE_CONTESTED, contested, error)
               ? -1
               : 0;
}

static int take_event(struct log_feed *feed, const struct event *event, struct error *error)
{
    if (event->process > feed->records + PROCESS_SLACK ||
        event->page >= min_u64(feed->records + PAGE_SLACK, SEQUENCE_MAX_PAGES))
        return error_set(error, "the log is damaged: record %" PRIu64 " is of page %u in process %u",
                         feed->records, event->page, event->process);
    if (event->kind == EVENT_EVICT || (event->kind == EVENT_DISCARD && event->flags & EVENT_WAS_RESIDENT))
        feed->facts.resident_pages = excess_u64(feed->facts.resident_pages, 1);
    if (feed->sink->wants_unseen && note_unseen(feed, event, error))
        return -1;
    struct process *process;
    switch (event->kind) {
    case EVENT_FIRST_TOUCH:
    case EVENT_REFAULT:
    case EVENT_SOFT_FAULT:
    case EVENT_PREFETCH:
    case EVENT_ADOPT:
        return take_request(feed, find_process(feed, event->process), event, error);
    case EVENT_DISCARD:
    case EVENT_WITHDRAW:
        return add_step(feed, find_process(feed, event->process), STEP_FORGET, event->page, error);
    case EVENT_MAP:
    case EVENT_INHERIT_MAP:
    case EVENT_UNMAP:
        if (feed->sink->wants_details)
            log_details_follow(&find_process(feed, event->process)->details, event);
        return 0;
    case EVENT_SHARE:
        process = find_process(feed, event->process);
        process->share_pages = event->value;
        if (process->active)
            note_share(&feed->facts, event->value);
        return feed->per_process ? feed_value(&process->feed, STEP_RESIZE, event->value, error) : 0;
    case EVENT_CAPACITY:
        feed->facts.max_capacity_pages = max_u64(feed->facts.max_capacity_pages, event->value);
        return feed->per_process ? 0 : feed_value(&feed->tree, STEP_RESIZE, event->value, error);
    default:
        return 0;
    }
}

static int end_process(struct log_feed *feed, size_t number, struct error *error)
{
    if (number >= feed->process_room || !feed->processes[number])
        return 0;
    struct process *process = feed->processes[number];
    feed->alive_pages -= process->watch.alive_pages;
    feed->pinned_pages -= process->watch.pinned_pages;
    feed->living_processes -= process->active;
    int result = feed->per_process ? feed_end(&process->feed, error) : 0;
    for (size_t page = 0; !result && page < process->page_room; page++)
        result = forget_in_tree(feed, process, page, error);
    free_process(&feed->processes[number]);
    return result;
}

static bool may_be_process(const struct log_feed *feed, uint32_t number)
{
    return number <= feed->records + PROCESS_SLACK;
}

static void take_details(struct log_feed *feed, const struct log_record *record)
{
    const struct log_process *begun = &record->process;
    if (record->kind == LOG_PHASE && may_be_process(feed, record->phase.process))
        log_details_set_phase(&find_process(feed, record->phase.process)->details, record->phase.name);
    if (record->kind == LOG_PROCESS && begun->origin == ORIGIN_FORK && !feed->run->policy_uses &&
        may_be_process(feed, begun->process) && may_be_process(feed, begun->parent))
        log_details_inherit(&find_process(feed, begun->process)->details,
                            &find_process(feed, begun->parent)->details);
}

int log_feed_record(struct log_feed *feed, const struct log_record *record, struct error *error)
{
    feed->records++;
    if (record->kind == LOG_EVENT)
        return take_event(feed, &record->event, error);
    if (feed->sink->wants_details)
        take_details(feed, record);
    if (record->kind == LOG_TOTALS)
        feed->facts.peak_paged_pages = min_u64(record->totals.peak_paged_pages, UINT64_MAX / PAGE_BYTES);
    return record->kind == LOG_PROCESS_END ? end_process(feed, record->process_end.process, error) : 0;
}

void log_feed_skip(struct log_feed *feed)
{
    feed->records++;
}

int log_feed_end(struct log_feed *feed, struct error *error)
{
    if (!feed->per_process)
        return feed_end(&feed->tree, error);
    for (size_t number = 0; number < feed->process_room; number++)
        if (end_process(feed, number, error))
            return -1;
    return 0;
}

const struct log_facts *log_feed_facts(const struct log_feed *feed)
{
    return &feed->facts;
}

uint64_t log_facts_window_pages(const struct log_facts *facts, const struct log_run *run)
{
    uint64_t capacity_pages = min_u64(facts->max_capacity_pages, facts->peak_resident_pages);
    const struct memtide_policy *policy = cache_builtin(run->policy);
    if (run->window_mode == WINDOW_TRACE)
        return min_u64(capacity_pages, lease_limit(facts->peak_paged_pages ? facts->peak_paged_pages
                                                                           : facts->peak_resident_pages));
    if (run->window_mode != WINDOW_FIXED || !facts->soft_faults ||
        (policy && cache_policy_hits(policy) != CACHE_HITS_WINDOW))
        return capacity_pages;
    if (run->window_pages)
        return min_u64(run->window_pages, capacity_pages);
    return (uint64_t)((double)capacity_pages * run->window_millionths / 1e6);
}
