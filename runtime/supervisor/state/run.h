/* What the parts of the supervisor share. One thread uses all of it. */
#pragma once

#include "runtime/base/clock.h"
#include "runtime/capacity/governor.h"
#include "runtime/common/backoff.h"
#include "runtime/log/totals.h"
#include "runtime/supervisor/plan/plan.h"
#include "runtime/supervisor/storage/extents.h"
#include "runtime/supervisor/system/loop.h"

/* One address space, with its pager. The program can write anything into `area` and `samples`. */
struct member {
    struct source source;
    struct member *next;
    uint32_t process;
    pid_t pid; /* the program's */
    pid_t pager_pid;
    int pager_handle;
    bool same_ids; /* it says that its pid namespace is ours, so the ids that it names are worth checking */
    int uffd;
    struct member_area *area;
    ino_t area_inode;
    void *samples;
    struct holdings holdings;
    struct member_report report; /* as last read */
    uint64_t published;
    uint64_t drained_events; /* drained_events <= report.events <= drained_events + ring_events */
    uint64_t progress_ns;    /* when it last published, or was first owed an answer */
    bool outlives_program;   /* it serves another process that shares the memory */
    bool said_goodbye;

    struct {
        uint64_t pages, epoch;
        uint64_t faults; /* at the last division */
        uint64_t active_until_ns;
        uint64_t owed_epoch; /* the one that it was poked for */
        bool stopped;
    } share;

    struct {
        bool idle;
        uint32_t ticks;
        uint64_t faults, entry_rate, checked_ns;
        struct backoff backoff;
    } priority;

    struct {
        uint64_t pages[UNPAGED_KINDS], cpu_ns; /* as last read */
    } outside;
};

struct run {
    const struct plan *plan;
    struct run_area *area;
    int area_file, counts_file; /* the two pages of the area */
    int drivers_file;
    uint32_t last_process;
    struct governor *governor;
    const struct memtide_policy *policy;
    _Atomic uint64_t *policy_counts; /* one for each of its counters; its hosts add to them */
    char command[1024];
    struct member *members;
    struct totals totals; /* its counters are those of members that have left */
    bool sees_all_writes; /* the policy asks which pages are dirty, and pagers can watch them */
    bool first_joined;
    bool failed; /* memtide has had to end a process */
};

extern struct run run;

static inline uint64_t run_time_ns(void)
{
    return clock_now_ns() - run.area->settings.start_ns;
}

/* The totals so far, from the reports as last read. */
struct totals run_totals(void);

/* Never blocks: a pager has at most one question open, and one poke. */
void member_send(const struct member *member, struct message *message);
