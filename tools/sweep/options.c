#include "tools/sweep/options.h"

#include <fcntl.h>
#include <getopt.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "runtime/base/size.h"
#include "runtime/base/text.h"
#include "runtime/capacity/schedule.h"
#include "runtime/log/reader.h"
#include "runtime/plugin/crash_guard.h"
#include "runtime/plugin/policy_load.h"
#include "tools/sim/lists.h"
#include "tools/sim/trace/options.h"
#include "tools/verb.h"

static const char usage[] =
    "usage: memtide sweep [options] [--] COMMAND...\n"
    "       memtide sweep [options] --log LOG\n"
    "       memtide sweep --merge DIR... [--csv | --json] [--html FILE]\n"
    "Run a command, or replay a log, under each policy and each capacity or schedule.\n"
    "A size may be a percentage of the program's peak, which is measured first.\n"
    "\n"
    "  -p, --policy LIST     names, ranges, plug-ins or 'all' (lru,clock,fifo; for a log, lfd too)\n"
    "      --policy-option KEY=VALUE\n"
    "                        for the plug-ins that have this option; may be repeated\n"
    "  -m, --capacity LIST   sizes and ranges, such as 1M..64M or 10%..50%:10%\n"
    "                        (75%,50%,25%, if there is no schedule)\n"
    "  -s, --schedule SPEC   a pattern or a file; give it once for each\n"
    "  -r, --repeat N        runs of each cell, with the seeds from --seed on (1)\n"
    "      --seed N          for randomised policies and patterns (1)\n"
    "  -t, --timeout TIME    the limit for each run (10min)\n"
    "      --log LOG         replay this log or trace, and run nothing\n"
    "      --live            predict the cells, with ranges, from the log or from one traced run\n"
    "      --input FILE      the command's standard input, each time (what was redirected to the sweep)\n"
    "      --ignore-output   do not require the same standard output from each run\n"
    "      --window SIZE, --store KIND, --fault-delay TIME, --readahead, --per-process\n"
    "                        as for 'memtide run'\n"
    "  -d, --dir DIR         keep results here; the same command again resumes\n"
    "      --print-cells     print the cells still to run, a shell command each\n"
    "      --cell KEY        run one such cell\n"
    "      --merge           report on the results in the DIRs, and run nothing\n"
    "      --csv, --json     print every run in that form, in place of the table\n"
    "      --html FILE       write a page with plots\n"
    "  -q, --quiet           no progress bar\n"
    "  -h, --help            show this help\n"
    "\n"
    "With --log, as for 'memtide sim':\n";

static const char examples[] =
    "\n"
    "The status is 1 if a cell failed, gave other output or is missing.\n"
    "\n"
    "Examples:\n"
    "  memtide sweep -m 50% -s square:25%,75%,2s -r 3 --html sweep.html -- python3 big.py\n"
    "  memtide sweep --live -p all -m 25%..75%:25% -- python3 big.py\n"
    "  memtide sweep --live -p all -s sine:25%,75%,5000r --log run.trace\n"
    "  memtide sweep -d out --print-cells -- python3 big.py | parallel; memtide sweep --merge out\n";

enum {
    SEED = 256,
    POLICY_OPTION,
    LOG,
    LIVE,
    INPUT,
    IGNORE_OUTPUT,
    FOR_RUN,
    PRINT_CELLS,
    CELL,
    MERGE,
    CSV,
    JSON,
    HTML
};

static const struct option table[] = {
    { "policy", required_argument, NULL, 'p' },
    { "policy-option", required_argument, NULL, POLICY_OPTION },
    { "capacity", required_argument, NULL, 'm' },
    { "schedule", required_argument, NULL, 's' },
    { "repeat", required_argument, NULL, 'r' },
    { "seed", required_argument, NULL, SEED },
    { "timeout", required_argument, NULL, 't' },
    { "log", required_argument, NULL, LOG },
    { "live", no_argument, NULL, LIVE },
    { "input", required_argument, NULL, INPUT },
    { "ignore-output", no_argument, NULL, IGNORE_OUTPUT },
    { "window", required_argument, NULL, FOR_RUN },
    { "store", required_argument, NULL, FOR_RUN },
    { "fault-delay", required_argument, NULL, FOR_RUN },
    { "readahead", no_argument, NULL, FOR_RUN },
    { "per-process", no_argument, NULL, FOR_RUN },
    TRACE_OPTIONS,
    { "dir", required_argument, NULL, 'd' },
    { "print-cells", no_argument, NULL, PRINT_CELLS },
    { "cell", required_argument, NULL, CELL },
    { "merge", no_argument, NULL, MERGE },
    { "csv", no_argument, NULL, CSV },
    { "json", no_argument, NULL, JSON },
    { "html", required_argument, NULL, HTML },
    { "quiet", no_argument, NULL, 'q' },
    { "help", no_argument, NULL, 'h' },
    { NULL, 0, NULL, 0 },
};

static void add_once(struct words *words, const char *word)
{
    for (size_t i = 0; i < words->count; i++)
        if (strcmp(words->items[i], word) == 0)
            return;
    words_add(words, word);
}

static void add_list(struct words *words, const char *list)
{
    char *copy = text_format("%s", list);
    for (char *rest = copy; rest;)
        add_once(words, text_trim(strsep(&rest, ",")));
    free(copy);
}

static int take_style(struct sweep_options *options, int option)
{
    if (options->style != STYLE_TABLE && (options->style == STYLE_CSV) != (option == CSV))
        return fail("--csv and --json contradict each other; give one, and --merge the --dir for the other");
    options->style = option == CSV ? STYLE_CSV : STYLE_JSON;
    return 0;
}

static int take_number(struct sweep_options *options, int option)
{
    struct error error;
    uint64_t *value = option == 't'   ? &options->timeout_ns
                      : option == 'r' ? &options->repeats
                                      : &options->seed;
    const char *name = option == 't' ? "--timeout" : option == 'r' ? "--repeat" : "--seed";
    if ((option == 't' ? duration_parse : count_parse)(optarg, value, &error) < 0)
        return fail("%s: %s", name, error.text);
    return *value || option == SEED ? 0 : fail("%s must be more than 0", name);
}

static int take_policy_option(struct sweep_options *options)
{
    struct error error;
    return policy_options_add(&options->policy_options, optarg, &error)
               ? fail("--policy-option: %s", error.text)
               : 0;
}

static int pass_on(struct sweep_options *options, int option, const char *name)
{
    struct error error;
    if (!strcmp(name, "window") && window_option_parse(optarg, &(struct window_option){ 0 }, &error))
        return fail("--window: %s", error.text);
    if (option == TRACE_OPTION &&
        trace_options_take(&(struct trace_options){ .path = NULL }, name, optarg, &error))
        return fail("--%s: %s", name, error.text);
    char *word = text_format("--%s%s%s", name, optarg ? "=" : "", optarg ? optarg : "");
    words_add(option == TRACE_OPTION ? &options->sim_options : &options->run_options, word);
    free(word);
    return 0;
}

static int take_option(struct sweep_options *options, int option, const char *name, char **argv)
{
    switch (option) {
    case 'p':
    case 'm':
        add_list(option == 'p' ? &options->policies : &options->capacities, optarg);
        return 0;
    case 's':
        add_once(&options->schedules, optarg);
        return 0;
    case 'r':
    case 't':
    case SEED:
        return take_number(options, option);
    case POLICY_OPTION:
        return take_policy_option(options);
    case FOR_RUN:
    case TRACE_OPTION:
        return pass_on(options, option, name);
    case CSV:
    case JSON:
        return take_style(options, option);
    case '?':
    case ':':
        return verb_bad_option(option, argv);
    default:
        options->log = option == LOG ? optarg : options->log;
        options->input = option == INPUT ? optarg : options->input;
        options->folder = option == 'd' ? optarg : options->folder;
        options->cell = option == CELL ? optarg : options->cell;
        options->html = option == HTML ? optarg : options->html;
        options->ignores_output |= option == IGNORE_OUTPUT;
        options->prints_cells |= option == PRINT_CELLS;
        options->predicts |= option == LIVE;
        options->merges |= option == MERGE;
        options->quiet |= option == 'q';
        options->helped |= option == 'h';
        return 0;
    }
}

static bool is_log(const char *path)
{
    char magic[LOG_SNIFF_BYTES];
    int descriptor = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    if (descriptor < 0)
        return false;
    bool found =
        pread(descriptor, magic, sizeof magic, 0) == sizeof magic && log_has_magic(magic, sizeof magic);
    close(descriptor);
    return found;
}

static int check_together(const struct sweep_options *options)
{
    const char *mode = options->merges ? "--merge" : options->cell ? "--cell" : NULL;
    const char *for_command = options->run_options.count ? options->run_options.items[0]
                              : options->input           ? "--input"
                              : options->ignores_output  ? "--ignore-output"
                                                         : NULL;
    bool has_grid = options->sim_options.count || options->policies.count || options->capacities.count ||
                    options->schedules.count || *options->policy_options.text;
    if (options->merges + !!options->cell + options->prints_cells > 1)
        return fail("--merge, --cell and --print-cells contradict each other; give one of them");
    if (mode && (has_grid || for_command || options->log || (options->cell && *options->operands)))
        return fail("%s takes the sweep from its folder; leave out the command, --log and the grid's options",
                    mode);
    if ((options->cell || options->prints_cells) && !options->folder)
        return fail("%s needs --dir DIR, where the results are kept", mode ? mode : "--print-cells");
    if ((options->cell || options->prints_cells) && (options->html || options->style != STYLE_TABLE))
        return fail("%s contradicts --html, --csv and --json; give those to --merge",
                    mode ? mode : "--print-cells");
    if (options->log && (for_command || *options->operands))
        return fail("--log contradicts '%s', since a replay runs nothing; give one of them",
                    for_command ? for_command : *options->operands);
    if (options->predicts && options->run_options.count)
        return fail("--live cannot predict the effect of '%s'; leave one of them out",
                    options->run_options.items[0]);
    if (!options->cell && !options->log && !*options->operands && !(options->merges && options->folder))
        return fail("%s; see 'memtide sweep --help'",
                    mode ? "--merge needs a folder" : "give a command, or --log LOG");
    return 0;
}

/* 'all' holds lfd only for a log; a command's sweep refuses lfd by name later. */
static int add_policies(struct sweep_options *options, const char *item)
{
    struct contenders list = { .count = 0 };
    struct error error;
    char *text = text_format("%s", item);
    int status = lists_add_policies(&list, text, &error) ? fail("%s", error.text) : 0;
    for (size_t i = 0; i < list.count; i++)
        if (list.items[i].policy || options->log || list.count == 1)
            add_once(&options->policies, list.items[i].name);
    free(text);
    return status;
}

static int check_policy_options(const struct sweep_options *options)
{
    struct error error;
    const struct memtide_policy **policies = must_allocate(options->policies.count, sizeof(void *));
    for (size_t i = 0; i < options->policies.count; i++)
        policies[i] = policy_load(options->policies.items[i], &error);
    int failed =
        policy_options_apply(options->policy_options.text, policies, options->policies.count, &error);
    free(policies);
    return failed ? fail("--policy-option: %s", error.text) : 0;
}

static int fill_defaults(struct sweep_options *options)
{
    struct words given = options->policies;
    int status = 0;
    options->policies = (struct words){ NULL, 0 };
    if (!given.count)
        add_list(&options->policies, options->log ? "lru,clock,fifo,lfd" : "lru,clock,fifo");
    crash_guard_enable();
    for (size_t i = 0; !status && i < given.count; i++)
        status = add_policies(options, given.items[i]);
    words_free(&given);
    if (!options->capacities.count && !options->schedules.count)
        add_list(&options->capacities, "75%,50%,25%");
    return status ? status : check_policy_options(options);
}

/* Of the options for runs, `sim` has these too. */
static void pass_to_sim(struct sweep_options *options)
{
    struct words given = options->run_options;
    options->run_options = (struct words){ NULL, 0 };
    if (options->predicts)
        words_add(&options->sim_options, "--live");
    for (size_t i = 0; i < given.count; i++) {
        const char *word = given.items[i];
        bool is_shared = (!strcmp(word, "--per-process") && (options->log || options->predicts)) ||
                         (!strncmp(word, "--window=", strlen("--window=")) && options->predicts);
        words_add(is_shared ? &options->sim_options : &options->run_options, word);
    }
    words_free(&given);
}

/* A command's own options are its own; but those that follow a folder or a log are ours. */
static int read_words(struct sweep_options *options, int argc, char **argv, int *operand_count)
{
    while (!options->helped) {
        int index = 0, before = optind, option = getopt_long(argc, argv, "+:p:m:s:r:t:d:qh", table, &index);
        if (option != -1) {
            if (take_option(options, option, table[index].name, argv))
                return EXIT_OWN_FAILURE;
        } else if (optind < argc && !options->merges && !options->log && is_log(argv[optind])) {
            options->log = argv[optind++];
        } else if (optind < argc && options->merges && optind == before) {
            options->operands[(*operand_count)++] = argv[optind++];
        } else {
            break;
        }
    }
    return 0;
}

int options_read(struct sweep_options *options, int argc, char **argv)
{
    int count = 0;
    *options = (struct sweep_options){ .repeats = 1, .seed = 1, .timeout_ns = 600 * NS_PER_SECOND };
    options->operands = must_allocate((size_t)argc + 1, sizeof *options->operands);
    if (read_words(options, argc, argv, &count))
        return EXIT_OWN_FAILURE;
    if (options->helped)
        return printf("%s%s\n%s%s", usage, trace_options_help, schedule_help, examples) < 0 ? EXIT_OWN_FAILURE
                                                                                            : 0;
    while (optind < argc)
        options->operands[count++] = argv[optind++];
    if (!options->log && !options->merges && !options->cell && options->sim_options.count)
        return fail("'%s' is for a trace; give that with --log", options->sim_options.items[0]);
    pass_to_sim(options);
    return check_together(options) ? EXIT_OWN_FAILURE : fill_defaults(options);
}

void options_free(struct sweep_options *options)
{
    words_free(&options->policies);
    words_free(&options->capacities);
    words_free(&options->schedules);
    words_free(&options->run_options);
    words_free(&options->sim_options);
    free(options->operands);
}
