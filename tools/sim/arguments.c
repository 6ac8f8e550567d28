#include "tools/sim/arguments.h"

#include <getopt.h>
#include <sched.h>
#include <stdlib.h>
#include <string.h>

#include "runtime/base/size.h"
#include "runtime/capacity/schedule.h"
#include "runtime/plugin/policy_load.h"
#include "tools/verb.h"

enum { MAX_JOBS = 1024, DEFAULT_SEED = 1 };

enum {
    OPTION_SCHEDULE = 256,
    OPTION_AUGMENT,
    OPTION_CURVE,
    OPTION_RENT,
    OPTION_SEED,
    OPTION_POLICY_OPTION,
    OPTION_PER_PROCESS,
    OPTION_LIVE,
    OPTION_WINDOW,
    OPTION_JSON,
    OPTION_CSV,
};

static const struct option options[] = {
    { "policy", required_argument, NULL, 'p' },
    { "policy-option", required_argument, NULL, OPTION_POLICY_OPTION },
    { "capacity", required_argument, NULL, 'm' },
    { "schedule", required_argument, NULL, OPTION_SCHEDULE },
    { "augment", required_argument, NULL, OPTION_AUGMENT },
    { "curve", no_argument, NULL, OPTION_CURVE },
    { "rent", required_argument, NULL, OPTION_RENT },
    { "seed", required_argument, NULL, OPTION_SEED },
    { "per-process", no_argument, NULL, OPTION_PER_PROCESS },
    { "live", no_argument, NULL, OPTION_LIVE },
    { "window", required_argument, NULL, OPTION_WINDOW },
    TRACE_OPTIONS,
    { "json", no_argument, NULL, OPTION_JSON },
    { "csv", no_argument, NULL, OPTION_CSV },
    { "jobs", required_argument, NULL, 'j' },
    { "quiet", no_argument, NULL, 'q' },
    { "help", no_argument, NULL, 'h' },
    { 0 },
};

void arguments_print_help(void)
{
    printf(
        "usage: memtide sim TRACE [options]\n\n"
        "Replays a trace or a log under other policies and capacities. TRACE is text ('+^3 a b c^10 - a', or "
        "a\n"
        "number a line), a table, libCacheSim's oracleGeneral, the output of lackey, Pin or 'perf script', "
        "or a log\n"
        "of 'memtide run'. It may be packed with zstd; - is standard input.\n\n"
        "  -p, --policy LIST    names, ranges (lru..mark), 'all', or paths of plug-ins (default: a log's "
        "own, or\n"
        "                       lru). The names: %s, lfd.\n"
        "                       With lfd among them, each row has its ratio to LFD\n"
        "      --policy-option KEY=VALUE\n"
        "                       for the plug-ins that have this option; may be repeated (default: a log's "
        "own)\n"
        "  -m, --capacity LIST  sizes (64M, 1000p, max) and ranges: 1M..64M doubles, 1M..64M:x1.5, "
        "1M..8M:1M\n"
        "                       A size may be a percentage of the trace's peak, here and in patterns\n"
        "                       (default: the trace's own capacity changes)\n"
        "      --schedule SPEC  a pattern or a file of capacity changes; may be given several times\n"
        "      --live           predict what 'memtide run' would count, with a range. Best from 'run "
        "--trace'\n"
        "      --window SIZE    with --live: the window of that run (default: auto)\n"
        "      --augment H/K    compare with LFD on floor(H/K) of the capacity\n"
        "      --curve          LRU's faults at every capacity, in one pass\n"
        "      --rent F,P       the price of a fault, and of a page held for one request: adds each row's "
        "cost,\n"
        "                       the offline optimum, and a row for the online rule\n"
        "      --per-process    give each process of a log the whole --capacity (default: they share it)\n"
        "      --seed N         for randomised policies and patterns (default: a log's own, or fixed)\n\n"
        "%s\n"
        "      --json, --csv    print these in place of the table\n"
        "  -j, --jobs N         threads (default: one for each processor)\n"
        "  -q, --quiet          no progress, and no notes, unless lines of the trace were left out\n\n"
        "%s\n"
        "examples:\n"
        "  memtide sim run.log\n"
        "  memtide sim run.trace --live --policy all --capacity 8M..64M\n"
        "  memtide sim io.csv --column lbn --policy lru,arc,lfd --capacity 1000p,16000p --json\n"
        "  memtide sim run.log --policy lru,./mine.so,lfd --schedule square:16M,64M,5000f\n"
        "  memtide sim io.csv --column offset --length size --page-size 4K --capacity 10%%..100%%:10%%\n"
        "  memtide sim trace.zst --curve --csv > curve.csv\n"
        "  memtide theory lfru 2 50 | memtide sim - --policy lru,lfru --augment 1/2\n",
        policy_builtin_names().text, trace_options_help, schedule_help);
}

static int parse_augment(const char *text, struct augment *augment, struct error *error)
{
    const char *slash = strchr(text, '/');
    if (!slash || !span_number((struct span){ text, slash }, 10, &augment->h) ||
        !span_number(span_of(slash + 1), 10, &augment->k) || !augment->h || augment->h > augment->k)
        return error_set(error, "'%s' is not H/K with whole numbers and 1 <= H <= K, as in 1/2", text);
    return 0;
}

static int parse_jobs(const char *text, unsigned *jobs, struct error *error)
{
    uint64_t count;
    if (count_parse(text, &count, error) || !count || count > MAX_JOBS)
        return error_set(error, "'%s' is not a number from 1 to %d", text, MAX_JOBS);
    *jobs = (unsigned)count;
    return 0;
}

static int take_value(int option, char *value, struct arguments *arguments, struct error *error)
{
    switch (option) {
    case 'p':
        return lists_add_policies(&arguments->contenders, value, error);
    case 'm':
        if (arguments->capacity_text_count == MAX_CAPACITIES)
            return error_set(error, "more than %d capacities, which is the limit", MAX_CAPACITIES);
        arguments->capacity_texts[arguments->capacity_text_count++] = value;
        return lists_add_capacities(&arguments->capacities, value, 0, error);
    case OPTION_POLICY_OPTION:
        return policy_options_add(&arguments->policy_options, value, error);
    case 'j':
        return parse_jobs(value, &arguments->jobs, error);
    case OPTION_SCHEDULE:
        if (arguments->schedule_count == MAX_SCHEDULES)
            return error_set(error, "more than %d schedules, which is the limit", MAX_SCHEDULES);
        arguments->schedules[arguments->schedule_count++] = value;
        return 0;
    case OPTION_AUGMENT:
        arguments->has_augment = true;
        return parse_augment(value, &arguments->augment, error);
    case OPTION_WINDOW:
        arguments->has_window = true;
        return window_option_parse(value, &arguments->live_setup.window, error);
    case OPTION_RENT:
        arguments->has_prices = true;
        return rent_parse(value, true, &arguments->prices, error);
    default:
        arguments->has_seed = true;
        return count_parse(value, &arguments->seed, error);
    }
}

static int take_flag(int option, struct arguments *arguments, struct error *error)
{
    arguments->curve |= option == OPTION_CURVE;
    arguments->per_process |= option == OPTION_PER_PROCESS;
    arguments->live |= option == OPTION_LIVE;
    arguments->quiet |= option == 'q';
    arguments->help |= option == 'h';
    if (option != OPTION_JSON && option != OPTION_CSV)
        return 0;
    enum output_style style = option == OPTION_JSON ? OUTPUT_JSON : OUTPUT_CSV;
    if (arguments->style != OUTPUT_TABLE && arguments->style != style)
        return error_set(error, "contradicts %s; give one of them",
                         style == OUTPUT_JSON ? "--csv" : "--json");
    arguments->style = style;
    return 0;
}

static int check_contradictions(const struct arguments *arguments)
{
    bool only_lru = !arguments->contenders.count ||
                    (arguments->contenders.count == 1 && !strcmp(arguments->contenders.items[0].name, "lru"));
    const struct {
        bool found;
        const char *text;
    } contradictions[] = {
        { arguments->capacities.count && arguments->schedule_count,
          "--capacity and --schedule both set the capacity" },
        { arguments->curve && !only_lru, "--curve is LRU's, and --policy names another" },
        { arguments->curve && arguments->schedule_count,
          "--curve is of constant capacities, and --schedule is not" },
        { arguments->curve && arguments->has_augment, "--curve has no LFD for --augment to compare with" },
        { arguments->curve && arguments->has_prices, "--curve has no prices for --rent to set" },
        { arguments->live && arguments->curve, "--curve is of pure LRU, and --live is of a run" },
        { arguments->live && arguments->has_prices,
          "--rent counts requests, which the run of --live cannot" },
        { arguments->per_process && arguments->curve,
          "--curve is of the whole tree, and --per-process is not" },
        { arguments->per_process && arguments->schedule_count,
          "--schedule is of the whole tree, and --per-process is not" },
        { arguments->per_process && arguments->has_prices,
          "--rent is of the whole tree, and --per-process is not" },
    };
    for (size_t i = 0; i < COUNT_OF(contradictions); i++)
        if (contradictions[i].found)
            return fail("%s; leave one of them out", contradictions[i].text);
    if (arguments->has_window && !arguments->live)
        return fail("--window is that of a predicted run; add --live");
    return 0;
}

static unsigned processor_count(void)
{
    cpu_set_t set;
    return sched_getaffinity(0, sizeof set, &set) ? 1 : (unsigned)CPU_COUNT(&set);
}

int arguments_parse(int argc, char **argv, struct arguments *arguments)
{
    *arguments = (struct arguments){ .augment = { 1, 1 }, .seed = DEFAULT_SEED, .jobs = processor_count() };
    struct error error;
    window_option_parse(NULL, &arguments->live_setup.window, &error);
    for (int option, index = 0; (option = getopt_long(argc, argv, ":p:m:j:qh", options, &index)) != -1;) {
        const struct option *known = option == TRACE_OPTION ? &options[index] : options;
        while (known->name && known->val != option)
            known++;
        if (!known->name)
            return verb_bad_option(option, argv);
        if (option == TRACE_OPTION ? trace_options_take(&arguments->trace, known->name, optarg, &error)
            : known->has_arg       ? take_value(option, optarg, arguments, &error)
                                   : take_flag(option, arguments, &error))
            return fail("--%s: %s", known->name, error.text);
    }
    if (arguments->help)
        return 0;
    if (optind == argc)
        return fail("sim needs a trace, or - for standard input; see 'memtide sim --help'");
    if (optind + 1 < argc)
        return fail("sim takes one trace, but got '%s' and '%s'; a list has commas and no spaces",
                    argv[optind], argv[optind + 1]);
    arguments->trace.path = argv[optind];
    return check_contradictions(arguments);
}

bool arguments_need_peak(const struct arguments *arguments)
{
    bool found = false;
    struct error ignored;
    for (size_t i = 0; i < arguments->capacity_text_count; i++)
        found |= strchr(arguments->capacity_texts[i], '%') != NULL;
    for (size_t i = 0; i < arguments->schedule_count; i++) {
        char *resolved = lists_resolve_schedule(arguments->schedules[i], 0, &ignored);
        found |= resolved && strcmp(resolved, arguments->schedules[i]) != 0;
        free(resolved);
    }
    return found;
}

int arguments_take_peak(struct arguments *arguments, uint64_t peak_pages, struct error *error)
{
    arguments->capacities.count = 0;
    for (size_t i = 0; i < arguments->capacity_text_count; i++)
        if (lists_add_capacities(&arguments->capacities, arguments->capacity_texts[i], peak_pages, error))
            return error_set(error, "--capacity: %s", error->text);
    return 0;
}
