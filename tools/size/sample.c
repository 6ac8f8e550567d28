#include "tools/size/sample.h"

#include <math.h>
#include <stdlib.h>

#include "tools/sim/log_feed.h"
#include "tools/sim/room.h"

struct sampled_page {
    uint32_t soft_faults;
    uint8_t depth;
    uint8_t slice; /* the last in which it was seen, plus one */
    bool alive;
};

struct sampled_process {
    struct sampled_page *pages;
    size_t page_room;
    uint64_t peak_pages, soft_faults;
};

struct pass {
    struct sample *sample;
    struct sampled_process *processes;
    size_t process_room;
    uint64_t alive_pages, slice;
    double soft_faults, squares;
};

static struct sampled_process *process_at(struct pass *pass, uint32_t number)
{
    pass->processes = room_for(number, pass->processes, &pass->process_room, sizeof *pass->processes);
    return &pass->processes[number];
}

/* Gives the process's window, as if all pages were in the sample. */
static uint64_t follow_window(struct sampled_process *process, const struct event *event)
{
    process->peak_pages = max_u64(process->peak_pages, event->page + 1ULL);
    process->soft_faults += event->kind == EVENT_SOFT_FAULT;
    return sample_window_pages(process->peak_pages, process->soft_faults);
}

int sample_survey(const char *path, struct sample *sample, struct error *error)
{
    struct log_reader *reader = log_reader_open(path, error);
    if (!reader)
        return -1;
    struct pass pass = { 0 };
    uint64_t records = 0;
    *sample = (struct sample){ .shift = SAMPLE_LEAST_SHIFT, .window_pages = sample_window_pages(0, 0) };
    for (const struct log_record *record; !sample->records && (record = log_reader_next(reader)); records++) {
        if (record->kind == LOG_TOTALS) {
            sample->totals = record->totals;
            sample->records = records + 1;
        } else if (record->kind == LOG_EVENT && record->event.kind <= EVENT_ADOPT) {
            struct sampled_process *process = process_at(&pass, record->event.process);
            sample->window_pages = max_u64(sample->window_pages, follow_window(process, &record->event));
            sample->shift = (unsigned)max_u64(sample->shift, sample_shift(process->peak_pages));
        }
    }
    free(pass.processes);
    log_reader_close(reader);
    return sample->records ? 0
                           : error_set(error, "the run left no complete record; is there room in TMPDIR?");
}

static void end_page(struct pass *pass, struct sampled_page *page)
{
    if (page->alive && page->depth >= pass->sample->shift) {
        pass->alive_pages--;
        pass->soft_faults += page->soft_faults;
        pass->squares += (double)page->soft_faults * page->soft_faults;
    }
    *page = (struct sampled_page){ 0 };
}

static void end_process(struct pass *pass, struct sampled_process *process)
{
    for (size_t page = 0; page < process->page_room; page++)
        end_page(pass, &process->pages[page]);
    free(process->pages);
    *process = (struct sampled_process){ 0 };
}

static void pass_time(struct pass *pass, uint64_t time_ns)
{
    struct sample *sample = pass->sample;
    uint64_t slice = min_u64(time_ns / (sample->totals.wall_ns / SAMPLE_SLICES + 1), SAMPLE_SLICES - 1);
    while (pass->slice < slice)
        sample->slices[++pass->slice].alive_pages = pass->alive_pages << sample->shift;
}

static void count_request(struct pass *pass, struct sampled_page *page, const struct event *event)
{
    struct sample *sample = pass->sample;
    struct slice *slice = &sample->slices[pass->slice];
    pass->alive_pages += !page->alive;
    page->soft_faults += event->kind == EVENT_SOFT_FAULT;
    sample->sampled_first_touches += event->kind == EVENT_FIRST_TOUCH;
    sample->sampled_peak_pages = max_u64(sample->sampled_peak_pages, pass->alive_pages);
    slice->alive_pages = max_u64(slice->alive_pages, pass->alive_pages << sample->shift);
    slice->touched_pages += (uint64_t)(page->slice != pass->slice + 1) << sample->shift;
    page->slice = (uint8_t)(pass->slice + 1);
}

/* Whether it is of a page in the sample. Sets the window of `run` to that of its process. */
static bool follow_event(struct pass *pass, const struct event *event, struct log_run *run)
{
    pass_time(pass, event->time_ns);
    if (event->kind > EVENT_WITHDRAW)
        return false;
    struct sampled_process *process = process_at(pass, event->process);
    process->pages = room_for(event->page, process->pages, &process->page_room, sizeof *process->pages);
    struct sampled_page *page = &process->pages[event->page];
    if (!page->alive)
        page->depth = sample_depth(event->address);
    bool is_sampled = page->depth >= pass->sample->shift;
    if (event->kind <= EVENT_ADOPT) {
        run->window_pages = max_u64(1, follow_window(process, event) >> pass->sample->shift);
        if (is_sampled)
            count_request(pass, page, event);
        page->alive = true;
    } else if (event->kind == EVENT_DISCARD) {
        end_page(pass, page);
    }
    return is_sampled;
}

int sample_read(const char *path, struct sample *sample, const struct sink *sink, struct error *error)
{
    struct log_reader *reader = log_reader_open(path, error);
    if (!reader)
        return -1;
    struct pass pass = { .sample = sample };
    struct log_run run = { .policy = "lru" };
    struct log_feed *feed = sink ? log_feed_create(sink, &run, false) : NULL;
    const struct log_record *record;
    int result = 0;
    for (uint64_t left = sample->records; !result && left && (record = log_reader_next(reader)); left--) {
        bool is_wanted = record->kind != LOG_EVENT || follow_event(&pass, &record->event, &run);
        if (record->kind == LOG_PROCESS_END)
            end_process(&pass, process_at(&pass, record->process_end.process));
        if (feed && is_wanted)
            result = log_feed_record(feed, record, error);
        else if (feed)
            log_feed_skip(feed);
    }
    pass_time(&pass, UINT64_MAX);
    for (size_t i = 0; i < pass.process_room; i++)
        end_process(&pass, &pass.processes[i]);
    free(pass.processes);
    sample->relative_error = pass.soft_faults > 0 ? sqrt(pass.squares) / pass.soft_faults : 0;
    if (feed) {
        result = result ? result : log_feed_end(feed, error);
        log_feed_destroy(feed);
    }
    log_reader_close(reader);
    return result;
}
