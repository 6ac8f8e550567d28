#include "runtime/supervisor/reporting/status_reply.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "runtime/supervisor/budget/shares.h"
#include "runtime/supervisor/reporting/outside.h"
#include "runtime/supervisor/reporting/status.h"
#include "runtime/supervisor/state/run.h"

static int larger_first(const void *left, const void *right)
{
    const struct status_row *a = left, *b = right;
    if (a->resident_pages != b->resident_pages)
        return a->resident_pages > b->resident_pages ? -1 : 1;
    return a->process < b->process ? -1 : 1;
}

static void read_name(struct status_row *row)
{
    char path[32];
    snprintf(path, sizeof path, "/proc/%u/comm", row->pid);
    int file = open(path, O_RDONLY | O_CLOEXEC);
    ssize_t bytes = file < 0 ? 0 : read(file, row->name, sizeof row->name);
    row->name[bytes > 0 ? bytes - 1 : 0] = 0;
    if (file >= 0)
        close(file);
}

static void fill_rows(struct status *status)
{
    struct status_row *rows = must_allocate(run.area->members, sizeof *rows);
    size_t count = 0;
    for (const struct member *member = run.members; member; member = member->next)
        rows[count++] = (struct status_row){
            .process = member->process,
            .pid = (uint32_t)member->pid,
            .resident_pages = member->report.resident_pages,
            .paged_pages = member->area->paged_pages,
            .share_pages = member->share.pages,
            .counters = member->report.counters,
        };
    qsort(rows, count, sizeof *rows, larger_first);
    for (; status->row_count < min_u64(count, STATUS_MAX_ROWS); status->row_count++) {
        status->rows[status->row_count] = rows[status->row_count];
        read_name(&status->rows[status->row_count]);
    }
    free(rows);
}

bool status_reply_send(int socket)
{
    static struct status status;
    shares_consult();
    outside_measure(NULL);
    const char *control = governor_control_path(run.governor);
    status = (struct status){
        .totals = run_totals(),
        .resident_pages = run.area->resident_pages,
        .paged_pages = run.area->paged_pages,
        .first_pid = (uint32_t)run.plan->first,
        .launcher_pid = (uint32_t)run.plan->launcher,
        .live_processes = run.area->members,
        .per_process = run.area->settings.per_process,
        .fits = shares_fit(),
    };
    snprintf(status.command, sizeof status.command, "%.*s", (int)sizeof status.command - 1, run.command);
    snprintf(status.policy, sizeof status.policy, "%s", run.plan->options.policy);
    snprintf(status.control, sizeof status.control, "%s", control ? control : "");
    for (const struct member *member = run.members; member; member = member->next)
        status.is_loading |= member->area->must_load;
    fill_rows(&status);
    return send(socket, &status, sizeof status, MSG_NOSIGNAL) == sizeof status;
}
