/* Follows one process through a log, and works out by the rules of runtime/common/observation.h what its
 * pager could see. */
#pragma once

#include "runtime/log/writer.h"

/* All zeros at first. */
struct watch {
    struct watched_page {
        struct lease lease;
        bool alive, pinned;
    } * pages;
    uint32_t page_room;
    uint64_t peak_pages, alive_pages, pinned_pages;
    uint64_t share_pages, credit_parks;
    uint32_t now;
};

#define WATCH_ENDLESS UINT32_MAX

/* For every event of the process. For a request, gives for how many more its page stayed mapped, if nothing
 * took it away. */
uint32_t watch_event(struct watch *watch, const struct log_run *run, const struct event *event);

void watch_free(struct watch *watch);
