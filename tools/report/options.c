#include "tools/report/options.h"

#include <getopt.h>
#include <string.h>

#include "runtime/base/size.h"
#include "tools/verb.h"

static const char help[] =
    "usage: memtide report [options] LOG [LOG2]\n"
    "\n"
    "Shows what faulted, when, where and from which code. With two logs, compares them.\n"
    "A LOG of '-' is standard input. Each figure is marked exact, bound or estimate.\n"
    "\n"
    "output (one screen of text by default):\n"
    "  --html FILE         one page of charts that needs no network\n"
    "  --perfetto FILE     a trace for Perfetto, with a slice for each fault\n"
    "  --json              the totals, as 'run --stats' writes them\n"
    "  --json --full       all that the screen and the page show\n"
    "  --csv               one row for each event\n"
    "  --folded            stacks for flame graph tools; needs a run with --stacks\n"
    "  --weight WHAT       rank and fold by faults, refaults or stall (faults)\n"
    "  --top N             rows in each ranking (5 on the screen, otherwise 10)\n"
    "\n"
    "filters (the first three may be repeated):\n"
    "  --process PID|NAME  only this process, or all that ran this program\n"
    "  --thread TID        only this thread\n"
    "  --phase NAME        only this phase, as marked by memtide_phase()\n"
    "  --from TIME         only from this time after the start, as in 1.5s or 200ms\n"
    "  --to TIME           only before this time\n"
    "\n"
    "examples:\n"
    "  memtide run --capacity 64M --stacks --log run.log -- python3 big.py\n"
    "  memtide report run.log\n"
    "  memtide report run.log --html run.html\n"
    "  memtide report run.log --process python3 --from 2s --weight refaults\n"
    "  memtide report before.log after.log\n";

enum {
    OPTION_JSON = FORMAT_JSON,
    OPTION_CSV = FORMAT_CSV,
    OPTION_FOLDED = FORMAT_FOLDED,
    OPTION_HTML = 256,
    OPTION_PERFETTO,
    OPTION_FULL,
    OPTION_WEIGHT,
    OPTION_TOP,
    OPTION_PROCESS,
    OPTION_THREAD,
    OPTION_PHASE,
    OPTION_FROM,
    OPTION_TO,
};

static const struct option table[] = {
    { "json", no_argument, NULL, OPTION_JSON },
    { "csv", no_argument, NULL, OPTION_CSV },
    { "folded", no_argument, NULL, OPTION_FOLDED },
    { "html", required_argument, NULL, OPTION_HTML },
    { "perfetto", required_argument, NULL, OPTION_PERFETTO },
    { "full", no_argument, NULL, OPTION_FULL },
    { "weight", required_argument, NULL, OPTION_WEIGHT },
    { "top", required_argument, NULL, OPTION_TOP },
    { "process", required_argument, NULL, OPTION_PROCESS },
    { "thread", required_argument, NULL, OPTION_THREAD },
    { "phase", required_argument, NULL, OPTION_PHASE },
    { "from", required_argument, NULL, OPTION_FROM },
    { "to", required_argument, NULL, OPTION_TO },
    { "help", no_argument, NULL, 'h' },
    { 0 },
};

static int parse_weight(const char *text, enum weight *weight, struct error *error)
{
    for (*weight = 0; *weight < WEIGHT_COUNT; ++*weight)
        if (!strcmp(text, weight_names[*weight]))
            return 0;
    return error_set(error, "'%s' is unknown; give faults, refaults or stall", text);
}

static int parse_positive(const char *text, uint64_t *number, struct error *error)
{
    if (count_parse(text, number, error))
        return -1;
    return *number ? 0 : error_set(error, "'%s' is too small; give 1 or more", text);
}

static int take_path(const char *text, const char **path, struct error *error)
{
    if (!*text || !strncmp(text, "--", 2))
        return error_set(error, "'%s' is no file's name; give the file to write", text);
    *path = text;
    return 0;
}

static int take_option(int option, const char *text, struct report_options *options, struct error *error)
{
    struct filter *filter = &options->filter;
    uint64_t thread;
    switch (option) {
    case OPTION_HTML:
        return take_path(text, &options->html, error);
    case OPTION_PERFETTO:
        return take_path(text, &options->perfetto, error);
    case OPTION_FULL:
        options->full = true;
        return 0;
    case OPTION_WEIGHT:
        return parse_weight(text, &options->weight, error);
    case OPTION_TOP:
        return parse_positive(text, &options->rows, error);
    case OPTION_PROCESS:
        return filter_add(&filter->processes, text, error);
    case OPTION_THREAD:
        return parse_positive(text, &thread, error) ? -1 : filter_add(&filter->threads, text, error);
    case OPTION_PHASE:
        return filter_add(&filter->phases, text, error);
    case OPTION_FROM:
        return duration_parse(text, &filter->from_ns, error);
    case OPTION_TO:
        return duration_parse(text, &filter->to_ns, error);
    default:
        if (options->format != FORMAT_SCREEN && options->format != (enum report_format)option)
            return error_set(error,
                             "give only one of --json, --csv and --folded, since each takes standard output");
        options->format = (enum report_format)option;
        return 0;
    }
}

static bool is_dash(const char *path)
{
    return path && !strcmp(path, "-");
}

static int check(const struct report_options *options)
{
    if (options->filter.from_ns >= options->filter.to_ns)
        return fail("--to must be later than --from, which is 0 if not given");
    if (options->full && options->format != FORMAT_JSON)
        return fail("--full goes with --json; add --json");
    if ((options->format != FORMAT_SCREEN) + is_dash(options->html) + is_dash(options->perfetto) > 1)
        return fail("two outputs would go to standard output; name a file for --html or --perfetto");
    if (options->log_count > 1 && (options->html || options->perfetto || options->format == FORMAT_CSV))
        return fail("--html, --perfetto and --csv take one log, not also '%s'; compare two as text, --json "
                    "or --folded",
                    options->logs[1]);
    if (is_dash(options->logs[0]) && is_dash(options->logs[1]))
        return fail("only one log can come from standard input; name a file for the other");
    return OPTIONS_READY;
}

int report_options_parse(int argc, char **argv, struct report_options *options)
{
    struct error error;
    *options = (struct report_options){ .filter.to_ns = UINT64_MAX };
    for (int option, index = 0; (option = getopt_long(argc, argv, ":h", table, &index)) != -1;) {
        if (option == '?' || option == ':')
            return verb_bad_option(option, argv);
        if (option == 'h')
            return fputs(help, stdout) < 0;
        if (take_option(option, optarg, options, &error))
            return fail("--%s: %s", table[index].name, error.text);
    }
    if (optind == argc && (options->html || options->perfetto))
        return fail("no log is named, since '%s' is the file to write; use 'memtide report LOG --%s FILE'",
                    options->html ? options->html : options->perfetto, options->html ? "html" : "perfetto");
    if (optind == argc || argc - optind > FLAME_MAX_LOGS)
        return fail("name one log, or two to compare; see 'memtide report --help'");
    while (optind < argc)
        options->logs[options->log_count++] = argv[optind++];
    int status = check(options);
    if (options->format == FORMAT_SCREEN && (options->html || options->perfetto))
        options->format = FORMAT_NONE;
    return status;
}
