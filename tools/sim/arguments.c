#include "tools/sim/arguments.h"

#include <getopt.h>
#include <sched.h>
#include <string.h>

#include "runtime/base/size.h"
#include "runtime/capacity/schedule.h"
#include "runtime/plugin/policy_load.h"
#include "tools/sim/lists.h"
#include "tools/sim/trace/span.h"
#include "tools/sim/trace/trace.h"
#include "tools/verb.h"

enum { MAX_JOBS = 1024, DEFAULT_SEED = 1 };

enum {
    OPTION_SCHEDULE = 256,
    OPTION_AUGMENT,
    OPTION_CURVE,
    OPTION_RENT,
    OPTION_SEED,
    OPTION_PER_PROCESS,
    OPTION_PARTIAL,
    OPTION_FORMAT,
    OPTION_COLUMN,
    OPTION_SKIP,
    OPTION_NAMES,
    OPTION_DATA_ONLY,
    OPTION_ADDRESSES,
    OPTION_JSON,
    OPTION_CSV,
};

static const struct option options[] = {
    { "policy", required_argument, NULL, 'p' },
    { "capacity", required_argument, NULL, 'm' },
    { "schedule", required_argument, NULL, OPTION_SCHEDULE },
    { "augment", required_argument, NULL, OPTION_AUGMENT },
    { "curve", no_argument, NULL, OPTION_CURVE },
    { "rent", required_argument, NULL, OPTION_RENT },
    { "seed", required_argument, NULL, OPTION_SEED },
    { "per-process", no_argument, NULL, OPTION_PER_PROCESS },
    { "partial", no_argument, NULL, OPTION_PARTIAL },
    { "format", required_argument, NULL, OPTION_FORMAT },
    { "column", required_argument, NULL, OPTION_COLUMN },
    { "skip", required_argument, NULL, OPTION_SKIP },
    { "names", no_argument, NULL, OPTION_NAMES },
    { "data-only", no_argument, NULL, OPTION_DATA_ONLY },
    { "addresses", required_argument, NULL, OPTION_ADDRESSES },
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
        "number a line), CSV, libCacheSim's oracleGeneral, valgrind lackey's output, or a log of 'memtide "
        "run'.\n"
        "It may be packed with zstd; - is standard input.\n\n"
        "  -p, --policy LIST    names, ranges (lru..mark), 'all', or paths of plug-ins (default: a log's "
        "own, or\n"
        "                       lru). The names: %s, lfd.\n"
        "                       With lfd among them, each row has its ratio to LFD\n"
        "  -m, --capacity LIST  sizes (64M, 1000p, max) and ranges: 1M..64M doubles, 1M..64M:x1.5, "
        "1M..8M:1M\n"
        "                       (default: the trace's own capacity changes)\n"
        "      --schedule SPEC  a pattern or a file of capacity changes; may be given several times\n"
        "      --augment H/K    compare with LFD on floor(H/K) of the capacity\n"
        "      --curve          LRU's faults at every capacity, in one pass\n"
        "      --rent F,P       the price of a fault, and of a page held for one request: adds each row's "
        "cost,\n"
        "                       the offline optimum, and a row for the online rule\n"
        "      --per-process    give each process of a log the whole --capacity (default: they share it)\n"
        "      --seed N         for randomised policies and patterns (default: a log's own, or fixed)\n\n"
        "      --format NAME    text, csv, oracleGeneral, lackey or log (default: detected)\n"
        "      --column COLUMN  CSV: the page's column, by name or by number from 1\n"
        "      --skip N         the trace starts after N lines (default: titles and headers are detected)\n"
        "      --names          ids are names: 16 and 0x10 differ, and words may follow numbers\n"
        "      --partial        replay a cut or damaged log as far as it is sound\n"
        "      --data-only      lackey: leave out instruction fetches\n"
        "      --addresses A-B  lackey: only accesses from hexadecimal address A to before B\n\n"
        "      --json, --csv    print these in place of the table\n"
        "  -j, --jobs N         threads (default: one for each processor)\n"
        "  -q, --quiet          no progress, and no notes below the table\n\n"
        "%s\n"
        "examples:\n"
        "  memtide sim run.log\n"
        "  memtide sim run.log --policy all --capacity 8M..64M\n"
        "  memtide sim io.csv --column lbn --policy lru,arc,lfd --capacity 1000p,16000p --json\n"
        "  memtide sim run.log --policy lru,./mine.so,lfd --schedule square:16M,64M,5000f\n"
        "  memtide sim trace.zst --curve --csv > curve.csv\n"
        "  memtide theory lfru 2 50 | memtide sim - --policy lru,lfru --augment 1/2\n",
        policy_builtin_names().text, schedule_help);
}

/* Two numbers with one character between them. */
static bool parse_pair(const char *text, char between, unsigned base, uint64_t *first, uint64_t *second)
{
    const char *middle = strchr(text, between);
    if (!middle)
        return false;
    struct span parts[] = { { text, middle }, { middle + 1, middle + strlen(middle) } };
    for (size_t i = 0; i < COUNT_OF(parts); i++)
        if (base == 16 && span_starts_with(parts[i], "0x"))
            parts[i].at += 2;
    return span_number(parts[0], base, first) && span_number(parts[1], base, second);
}

static int parse_augment(const char *text, struct augment *augment, struct error *error)
{
    if (!parse_pair(text, '/', 10, &augment->h, &augment->k) || !augment->h || augment->h > augment->k)
        return error_set(error, "'%s' is not H/K with whole numbers and 1 <= H <= K, as in 1/2", text);
    return 0;
}

static int parse_addresses(const char *text, struct trace_options *trace, struct error *error)
{
    uint64_t end;
    if (!parse_pair(text, '-', 16, &trace->first_address, &end) || end <= trace->first_address)
        return error_set(error, "'%s' is not a rising range of hexadecimal addresses, as in 4a00000-5a00000",
                         text);
    trace->last_address = end - 1;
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
        return lists_add_policies(arguments, value, error);
    case 'm':
        return lists_add_capacities(arguments, value, error);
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
    case OPTION_RENT:
        arguments->has_prices = true;
        return rent_parse(value, true, &arguments->prices, error);
    case OPTION_SEED:
        arguments->has_seed = true;
        return count_parse(value, &arguments->seed, error);
    case OPTION_FORMAT:
        return trace_parse_format(value, &arguments->trace.format, error);
    case OPTION_COLUMN:
        arguments->trace.column = value;
        return *value ? 0 : error_set(error, "give the name of a column, or its number from 1");
    case OPTION_SKIP:
        arguments->trace.skip_given = true;
        return count_parse(value, &arguments->trace.skip_lines, error);
    default:
        arguments->has_addresses = true;
        return parse_addresses(value, &arguments->trace, error);
    }
}

static int take_flag(int option, struct arguments *arguments, struct error *error)
{
    arguments->curve |= option == OPTION_CURVE;
    arguments->per_process |= option == OPTION_PER_PROCESS;
    arguments->trace.partial |= option == OPTION_PARTIAL;
    arguments->trace.names |= option == OPTION_NAMES;
    arguments->trace.data_only |= option == OPTION_DATA_ONLY;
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
    bool only_lru = !arguments->contender_count ||
                    (arguments->contender_count == 1 && !strcmp(arguments->contenders[0].name, "lru"));
    const struct {
        bool found;
        const char *text;
    } contradictions[] = {
        { arguments->capacity_count && arguments->schedule_count,
          "--capacity and --schedule both set the capacity" },
        { arguments->curve && !only_lru, "--curve is LRU's, and --policy names another" },
        { arguments->curve && arguments->schedule_count,
          "--curve is of constant capacities, and --schedule is not" },
        { arguments->curve && arguments->has_augment, "--curve has no LFD for --augment to compare with" },
        { arguments->curve && arguments->has_prices, "--curve has no prices for --rent to set" },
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
    return 0;
}

static unsigned processor_count(void)
{
    cpu_set_t set;
    return sched_getaffinity(0, sizeof set, &set) ? 1 : (unsigned)CPU_COUNT(&set);
}

int arguments_parse(int argc, char **argv, struct arguments *arguments)
{
    *arguments = (struct arguments){
        .trace.last_address = UINT64_MAX, .augment = { 1, 1 }, .seed = DEFAULT_SEED, .jobs = processor_count()
    };
    struct error error;
    for (int option; (option = getopt_long(argc, argv, ":p:m:j:qh", options, NULL)) != -1;) {
        const struct option *known = options;
        while (known->name && known->val != option)
            known++;
        if (!known->name)
            return verb_bad_option(option, argv);
        if (known->has_arg ? take_value(option, optarg, arguments, &error)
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
