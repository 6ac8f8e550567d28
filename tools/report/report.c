/* memtide report: what faulted, when, where and from which code.
 *
 * No event is kept in memory. The log is read several times instead: once for its catalog, and once for each
 * thing that is drawn from it. */
#include "runtime/base/escape.h"
#include "tools/page/page.h"
#include "tools/report/compare.h"
#include "tools/report/csv.h"
#include "tools/report/heat.h"
#include "tools/report/options.h"
#include "tools/report/perfetto.h"
#include "tools/report/screen.h"
#include "tools/report/target.h"
#include "tools/verb.h"

enum { SCREEN_ROWS = 5, PAGE_ROWS = 10 };

PAGE_EMBED(report_script, "tools/report/report.js");

struct report {
    struct report_options options;
    struct catalog *catalogs[FLAME_MAX_LOGS];
    struct selection selections[FLAME_MAX_LOGS];
    json_t *findings[FLAME_MAX_LOGS];
    struct flame *flame; /* NULL unless an output needs it */
    struct target html, perfetto;
};

static size_t rows_to_show(const struct report_options *options)
{
    if (options->rows)
        return options->rows;
    return options->format == FORMAT_SCREEN ? SCREEN_ROWS * options->log_count : PAGE_ROWS;
}

static int open_logs(struct report *report, struct error *error)
{
    const struct report_options *options = &report->options;
    for (size_t i = 0; i < options->log_count; i++) {
        struct catalog *catalog = report->catalogs[i] = catalog_open(options->logs[i], error);
        if (!catalog || selection_measure(&report->selections[i], catalog, &options->filter, error))
            return -1;
        if (options->format == FORMAT_FOLDED && !catalog->run->stack_period)
            return error_set(error, "--folded: '%s' has no stacks; record with 'memtide run --stacks'",
                             catalog->source.name);
    }
    return 0;
}

static int gather(struct report *report, struct error *error)
{
    const struct report_options *options = &report->options;
    bool replay = options->format == FORMAT_SCREEN || options->full || options->html;
    if (options->format == FORMAT_FOLDED || options->html)
        report->flame = flame_create();
    struct findings_request request = { options->weight,
                                        options->log_count > 1 ? SIZE_MAX : rows_to_show(options), replay,
                                        report->flame };
    for (size_t i = 0; i < options->log_count && (replay || report->flame); i++) {
        report->findings[i] = findings_gather(&report->selections[i], &request, error);
        if (!report->findings[i])
            return -1;
    }
    return 0;
}

static int write_page(const struct report *report, struct error *error)
{
    json_t *heat = heat_json(&report->selections[0], error);
    if (!heat)
        return -1;
    json_t *data = json_copy(report->findings[0]);
    json_object_set_new(data, "heat", heat);
    json_object_set_new(data, "flame", flame_json(report->flame));
    page_write(target_begin(&report->html), report_script, data);
    json_decref(data);
    return 0;
}

static json_t *log_json(const struct report *report, size_t log)
{
    return report->options.full ? json_incref(report->findings[log])
                                : selection_totals_json(&report->selections[log]);
}

static void print_json(const struct report *report)
{
    const struct report_options *options = &report->options;
    json_t *object = log_json(report, 0);
    if (options->log_count > 1)
        object = json_pack("{s:o, s:o}", "before", object, "after", log_json(report, 1));
    if (options->log_count > 1 && options->full)
        json_object_set_new(
            object, "functions",
            compare_functions(report->findings[0], report->findings[1], rows_to_show(options)));
    json_dumpf(object, stdout, JSON_INDENT(2) | JSON_REAL_PRECISION(12) | escape_json_flags(stdout));
    putchar('\n');
    json_decref(object);
}

/* For the outputs that have no place for them. */
static void warn_of_notes(const struct report *report)
{
    json_t *said = json_object();
    for (size_t log = 0; log < report->options.log_count; log++) {
        const json_t *notes = json_object_get(report->findings[log], "notes");
        for (size_t i = 0; i < json_array_size(notes); i++) {
            const char *note = json_string_value(json_array_get(notes, i));
            if (!json_object_get(said, note))
                warn_user("%s", note);
            json_object_set_new(said, note, json_true());
        }
    }
    json_decref(said);
}

static int print(const struct report *report, struct error *error)
{
    const struct report_options *options = &report->options;
    if (options->format == FORMAT_CSV)
        return csv_write_events(&report->selections[0], stdout, error);
    if (options->format == FORMAT_JSON) {
        print_json(report);
    } else if (options->format == FORMAT_FOLDED) {
        flame_write_folded(report->flame, stdout);
        warn_of_notes(report);
    } else if (options->format == FORMAT_SCREEN && options->log_count > 1) {
        compare_print(report->findings[0], report->findings[1], rows_to_show(options));
        warn_of_notes(report);
    } else if (options->format == FORMAT_SCREEN) {
        screen_print(&report->selections[0], report->findings[0]);
    }
    return 0;
}

static int produce(struct report *report, struct error *error)
{
    if (open_logs(report, error) || target_open(&report->html, NULL, error) ||
        target_open(&report->perfetto, &report->html, error))
        return -1;
    for (size_t i = 0; i < report->options.log_count; i++)
        if (!report->catalogs[i]->complete)
            warn_user("%s", report->catalogs[i]->note.text);
    if (gather(report, error) || (report->html.path && write_page(report, error)))
        return -1;
    if (report->perfetto.path &&
        perfetto_write(&report->selections[0], target_begin(&report->perfetto), error))
        return -1;
    return print(report, error);
}

static int run_report(int argc, char **argv)
{
    struct report report = { 0 };
    struct error error;
    int status = report_options_parse(argc, argv, &report.options);
    if (status != OPTIONS_READY)
        return status;
    report.html = (struct target){ .option = "html", .path = report.options.html };
    report.perfetto = (struct target){ .option = "perfetto", .path = report.options.perfetto };
    int result = target_close(&report.html, produce(&report, &error), &error);
    result = target_close(&report.perfetto, result, &error);
    if (report.flame)
        flame_destroy(report.flame);
    for (size_t i = 0; i < report.options.log_count; i++) {
        json_decref(report.findings[i]);
        catalog_close(report.catalogs[i]);
    }
    return result ? fail("%s", error.text) : 0;
}

VERB(report, 4, "show what faulted, when, where and from which code", run_report);
