/* Turns a log's records into steps, as runtime/common/event.h prescribes.
 *
 * Per process, each has a memory of its own, numbered as the process is, with its recorded share as the
 * capacity. Otherwise the tree has one memory, numbered 0, with the run's capacity; no two processes have a
 * page in common there, and the pages of one that ends are forgotten. */
#pragma once

#include "runtime/log/reader.h"
#include "tools/sim/feed.h"

/* What the log says of the run, to judge a replay by. */
struct log_facts {
    uint64_t faults, first_touches, soft_faults;
    uint64_t requests;
    uint64_t active_processes;                 /* those that asked for a page */
    uint64_t min_share_pages, max_share_pages; /* of those, from their first request on */
    uint64_t max_capacity_pages;
    uint64_t resident_pages, peak_resident_pages;
    uint64_t peak_paged_pages; /* from the totals; 0 if the log is cut */
};

struct log_feed;

struct log_feed *log_feed_create(const struct sink *sink, const struct log_run *run, bool per_process);
void log_feed_destroy(struct log_feed *feed);

/* 0, or -1 with a message. */
int log_feed_record(struct log_feed *feed, const struct log_record *record, struct error *error);
int log_feed_end(struct log_feed *feed, struct error *error);

/* For a record that is left out. */
void log_feed_skip(struct log_feed *feed);

const struct log_facts *log_feed_facts(const struct log_feed *feed);

/* The most pages whose touches the pager could not see at one time. A replay in less memory means nothing. */
uint64_t log_facts_window_pages(const struct log_facts *facts, const struct log_run *run);
