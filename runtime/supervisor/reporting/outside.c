#include "runtime/supervisor/reporting/outside.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "runtime/supervisor/reporting/tracers.h"

#define PERIOD_NS (100 * NS_PER_MS)

/* Reading may take this long, and a fiftieth of the run's time. */
#define ALLOWANCE_NS (20 * NS_PER_MS)
enum { TIME_FRACTION = 50, TEXT_BYTES = 8192 };

/* Less than this in one process is taken to be libraries and memtide's areas, which all of them share. */
enum { COMMON_PAGES = 1024 };

static uint64_t due_ns, spent_ns;
static bool is_idle;

static bool read_file(pid_t pid, const char *name, char text[TEXT_BYTES])
{
    char path[64];
    snprintf(path, sizeof path, "/proc/%d/%s", pid, name);
    int file = open(path, O_RDONLY | O_CLOEXEC);
    if (file < 0)
        return false;
    ssize_t bytes = read(file, text, TEXT_BYTES - 1);
    close(file);
    text[bytes > 0 ? bytes : 0] = 0;
    return bytes > 0;
}

static uint64_t number_after(const char *text, const char *label)
{
    const char *line = strstr(text, label);
    return line ? strtoull(line + strlen(label), NULL, 10) : 0;
}

static uint64_t pages_after(const char *text, const char *label)
{
    return number_after(text, label) / (PAGE_BYTES / 1024);
}

static bool can_afford_more(void)
{
    return spent_ns < ALLOWANCE_NS + run_time_ns() / TIME_FRACTION;
}

/* The pager's process shows the same memory, and still does after an exec or the main thread's exit. What is
 * paged is read on both sides of the kernel's count, since it may be growing or shrinking. */
static void read_counts(struct member *member)
{
    char text[TEXT_BYTES];
    uint64_t inside = member->area->charged_pages;
    if (!read_file(member->pager_pid, "status", text))
        return;
    inside = max_u64(inside, member->area->charged_pages);
    member->outside.pages[UNPAGED_ANON] = excess_u64(pages_after(text, "\nRssAnon:"), inside);
    member->outside.pages[UNPAGED_SHARED] = pages_after(text, "\nRssShmem:");
    member->outside.pages[UNPAGED_FILE] = pages_after(text, "\nRssFile:");
}

static void look_for_tracer(const struct member *member)
{
    char text[TEXT_BYTES];
    if (tracers_are_awaited() && read_file(member->pid, "status", text))
        tracers_note(member->pid, (pid_t)number_after(text, "\nTracerPid:"));
}

/* A page that several processes map counts once. The kernel must walk their tables to tell. */
static uint64_t proportional_pages(enum unpaged_kind kind)
{
    char text[TEXT_BYTES];
    uint64_t sum = 0;
    for (const struct member *member = run.members; member; member = member->next)
        if (member->outside.pages[kind] >= COMMON_PAGES &&
            (read_file(member->pager_pid, "smaps_rollup", text) ||
             read_file(member->pid, "smaps_rollup", text)))
            sum += pages_after(text, kind == UNPAGED_SHARED ? "\nPss_Shmem:" : "\nPss_File:");
    return sum;
}

static uint64_t pages_of_run(enum unpaged_kind kind)
{
    uint64_t sum = 0, largest = 0, large_sum = 0;
    for (const struct member *member = run.members; member; member = member->next) {
        uint64_t pages = member->outside.pages[kind];
        sum += pages;
        largest = max_u64(largest, pages);
        large_sum += pages >= COMMON_PAGES ? pages : 0;
    }
    if (kind == UNPAGED_ANON)
        return sum;
    if (large_sum <= max_u64(largest, run.totals.unpaged_pages[kind]) || !can_afford_more())
        return largest;
    /* One that unmaps during the sum has its part counted again in those that are read after it. */
    uint64_t first_sum = proportional_pages(kind);
    return max_u64(largest, min_u64(first_sum, proportional_pages(kind)));
}

void outside_measure(struct member *only)
{
    uint64_t start_ns = run_time_ns();
    for (struct member *member = run.members; member; member = member->next)
        if (!only || member == only) {
            read_counts(member);
            look_for_tracer(member);
        }
    for (enum unpaged_kind kind = 0; kind < UNPAGED_KINDS; kind++)
        run.totals.unpaged_pages[kind] = max_u64(run.totals.unpaged_pages[kind], pages_of_run(kind));
    spent_ns += run_time_ns() - start_ns;
    is_idle = false;
}

static bool has_run(struct member *member)
{
    clockid_t clock;
    struct timespec used;
    if (clock_getcpuclockid(member->pid, &clock) || clock_gettime(clock, &used))
        return false;
    uint64_t before_ns = member->outside.cpu_ns;
    member->outside.cpu_ns = (uint64_t)used.tv_sec * NS_PER_SECOND + (uint64_t)used.tv_nsec;
    return member->outside.cpu_ns != before_ns;
}

uint64_t outside_tend(bool pagers_are_busy)
{
    uint64_t now_ns = run_time_ns();
    is_idle &= !pagers_are_busy;
    if (now_ns >= due_ns && !is_idle) {
        bool any = false;
        due_ns = now_ns + PERIOD_NS;
        for (struct member *member = run.members; member; member = member->next)
            any |= has_run(member);
        if (any && can_afford_more())
            outside_measure(NULL);
        is_idle = !any && !pagers_are_busy;
    }
    return is_idle ? UINT64_MAX : due_ns - now_ns;
}
