#include "runtime/supervisor/reporting/results.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "runtime/base/shell.h"
#include "runtime/supervisor/budget/shares.h"
#include "runtime/supervisor/state/pending_forks.h"
#include "runtime/supervisor/state/recorder.h"
#include "runtime/supervisor/state/reports.h"
#include "runtime/supervisor/system/process_watch.h"

static struct output stats;
static bool concluded, closed;

void results_start(const struct output *output)
{
    stats = *output;
}

/* Totals that will be rewritten are padded with blanks, so that the file keeps its length. Someone who reads
 * it just then would otherwise get the end of one text after the other. */
static void write_stats(const struct totals *totals, bool last)
{
    enum { SPARE_BYTES = 512 };
    static int padded_bytes;
    if (stats.descriptor < 0)
        return;
    json_t *object = totals_json(totals);
    char *text = json_dumps(object, JSON_INDENT(2) | JSON_REAL_PRECISION(12));
    if (stats.rewritable)
        lseek(stats.descriptor, 0, SEEK_SET);
    if (text && stats.rewritable && !last)
        padded_bytes = (int)strlen(text) + SPARE_BYTES;
    int bytes = text ? dprintf(stats.descriptor, "%-*s\n", padded_bytes, text) : -1;
    if (bytes < 0 || (stats.rewritable && ftruncate(stats.descriptor, bytes))) {
        warn_user("cannot write the totals to '%s': %s", stats.path, strerror(errno));
        run.failed = true;
    }
    free(text);
    json_decref(object);
    if (!stats.rewritable) {
        close(stats.descriptor);
        stats.descriptor = -1;
    }
}

static void print_next_step(void)
{
    struct error line;
    if (!run.plan->options.log) {
        fputs("next: add --log run.log, then 'memtide report run.log' shows where and when it faults\n",
              stderr);
        return;
    }
    char *log = shell_quote(run.plan->options.log);
    bool is_trace = run.plan->options.trace;
    error_format(&line, "next: memtide %s %s%s%s", is_trace ? "sim" : "report", *log == '-' ? "./" : "", log,
                 is_trace ? " --live --policy all --capacity 50%" : "");
    fprintf(stderr, "%s\n", line.text);
    free(log);
}

static struct totals write_files(bool last)
{
    reports_refresh();
    reports_tend_store();
    struct totals totals = run_totals();
    if (last)
        recorder_close(&totals);
    else
        recorder_totals(&totals);
    write_stats(&totals, last);
    closed = last;
    return totals;
}

unsigned results_conclude(enum program_end end)
{
    if (concluded)
        return 0;
    concluded = true;
    /* The library has refused the program, and said why. */
    if (end == END_OWN_FAILURE && !run.first_joined)
        end = END_NEVER_RAN;
    pending_forks_tend();
    bool others_live = process_watch_any_but(run.plan->first) || pending_forks_any();
    struct totals totals = write_files(!others_live);
    shares_warn_of_overrun();
    if (end != END_NEVER_RAN && !others_live)
        governor_finish(run.governor);
    if (end != END_NEVER_RAN && !run.first_joined) {
        /* One that failed may have done so in the loader, and keeps its status. */
        warn_user("the program ended without having loaded '%s', so none of it was paged", run.plan->library);
        run.failed |= end == END_SUCCESS;
    } else if (end != END_NEVER_RAN && !run.plan->quiet) {
        totals_print(&totals, stderr);
        governor_print_summary(run.governor, stderr);
        if (others_live)
            fputs("other processes of the run are still alive, and still paged\n", stderr);
        print_next_step();
    } else if (totals_bound_little(&totals)) {
        warn_user("the capacity bounded next to nothing; not paged: %s",
                  totals_describe_unpaged(&totals).text);
    }
    /* Whoever reads standard error must not have to wait for a daemon. */
    int nothing = open("/dev/null", O_WRONLY | O_CLOEXEC);
    dup2(nothing, STDERR_FILENO);
    dup2(nothing, STDOUT_FILENO);
    close(nothing);
    return (run.failed ? ENDING_FAILED : 0U) | (others_live ? ENDING_OTHERS_LIVE : 0U);
}

void results_close(void)
{
    if (!closed)
        write_files(true);
}
