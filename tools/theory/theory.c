/* memtide theory: the paper's ratios, its worst-case sequences, and a search for a policy's own. */
#include <getopt.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "runtime/base/size.h"
#include "runtime/plugin/crash_guard.h"
#include "runtime/plugin/policy_load.h"
#include "runtime/plugin/policy_options.h"
#include "runtime/policy/parts/palindromes.h"
#include "tools/theory/check.h"
#include "tools/theory/ratio.h"
#include "tools/theory/worst.h"
#include "tools/verb.h"

enum {
    DEFAULT_SEED = 1, /* as in run and sim, so that they make the choices that the adversary saw */
    DEFAULT_TRIALS = 20000,
    DEFAULT_CAPACITY_PAGES = 8,
    MAX_TRIALS = 100000000,
    MAX_ADVERSARY_PAGES = 10000000,
    MAX_REQUESTS = 1000000000,
    LINE_COLUMNS = 80,
};

/* Each is a bit of struct topic's `options`. */
enum option_index {
    OPTION_SEED,
    OPTION_TRIALS,
    OPTION_CAPACITY,
    OPTION_JSON,
    OPTION_POLICY_OPTION,
    OPTION_COUNT
};

static const struct option options[] = {
    { "seed", required_argument, NULL, OPTION_SEED },
    { "trials", required_argument, NULL, OPTION_TRIALS },
    { "capacity", required_argument, NULL, OPTION_CAPACITY },
    { "json", no_argument, NULL, OPTION_JSON },
    { "policy-option", required_argument, NULL, OPTION_POLICY_OPTION },
    { "help", no_argument, NULL, 'h' },
    { 0 },
};

struct call {
    char **words;
    const char *options[OPTION_COUNT]; /* NULL unless given */
    struct policy_options policy_options;
};

static int print_help(void)
{
    printf("usage: memtide theory ratio H K [--json]\n"
           "       memtide theory lfru M L\n"
           "       memtide theory adversary POLICY H K ROUNDS [--seed N]\n"
           "       memtide theory check POLICY [--seed N] [--trials N] [--capacity SIZE] [--json]\n\n"
           "The results of \"Paging with dynamic memory capacity\" (Enoch Peserico), made runnable.\n\n"
           "  ratio      the best competitive ratio with K pages against the optimum with H:\n"
           "             when the capacity changes (dynamic), and when it is fixed (classic)\n"
           "  lfru       Theorem 1's sequence: with 3M pages, one shrink costs LFRU about 2L faults\n"
           "  adversary  Theorem 6's sequence, on which POLICY faults at every request\n"
           "  check      search for the smallest sequences on which POLICY is not dynamically\n"
           "             conservative, and breaks the competitive bound; status 1 if one is found\n\n"
           "POLICY is a plug-in's path, or one of\n  %s\n\n"
           "  --seed N         for randomised policies and the search (%d)\n"
           "  --trials N       sequences to try for each property (%d)\n"
           "  --capacity SIZE  the largest capacity to try, up to %dp (%dp)\n"
           "  --policy-option KEY=VALUE  set an option of the plug-in; may be repeated\n"
           "  --json           print one JSON object\n\n"
           "examples:\n"
           "  memtide theory ratio 3 6\n"
           "  memtide theory lfru 2 50 | memtide sim - --policy lfru,lru,lfd\n"
           "  memtide theory adversary lru 3 6 1000 | memtide sim - --policy lru,lfd --augment 3/6\n"
           "  memtide theory check ./mine.so\n",
           policy_builtin_names().text, DEFAULT_SEED, DEFAULT_TRIALS, PROBE_MAX_CAPACITY,
           DEFAULT_CAPACITY_PAGES);
    return 0;
}

/* Leaves `value` alone if there is no text. */
static int parse_number(const char *name, const char *text, uint64_t least, uint64_t most, uint64_t *value,
                        struct error *error)
{
    if (text && (count_parse(text, value, error) || *value < least || *value > most))
        return error_set(error, "%s is '%.100s'; give a whole number from %" PRIu64 " to %" PRIu64, name,
                         text, least, most);
    return 0;
}

static int parse_h_and_k(char **words, uint64_t most, uint64_t *h, uint64_t *k, struct error *error)
{
    if (parse_number("H", words[0], 1, most, h, error) || parse_number("K", words[1], 1, most, k, error))
        return -1;
    if (*h > *k)
        return error_set(error, "H (%" PRIu64 ") is above K (%" PRIu64 "); give the optimum's pages first",
                         *h, *k);
    return 0;
}

static int parse_capacity(const char *text, uint64_t *pages, struct error *error)
{
    if (text && (size_parse_pages(text, pages, error) || *pages < 1 || *pages > PROBE_MAX_CAPACITY))
        return error_set(error, "--capacity is '%.100s'; give a size from 1p to %dp", text,
                         PROBE_MAX_CAPACITY);
    return 0;
}

/* The guard stays on until the topic is done. */
static const struct memtide_policy *load_online_policy(const struct call *call, struct error *error)
{
    const char *name = call->words[0];
    if (strcmp(name, "lfd") != 0) {
        crash_guard_enable();
        const struct memtide_policy *policy = policy_load(name, error);
        if (policy && policy_options_apply(call->policy_options.text, &policy, 1, error)) {
            error_format(error, "--policy-option: %s", error->text);
            return NULL;
        }
        if (policy && policy->uses & MEMTIDE_USES_PREFETCH)
            warn_user("the theory is of paging on demand, so the policy's prefetches are left out");
        crash_guard_enter(policy);
        return policy;
    }
    error_format(error, "lfd knows the future and is the optimum itself; give an online policy, such as lru");
    return NULL;
}

static void print_ratio(const char *name, struct fraction ratio)
{
    printf("%s %" PRIu64 "/%" PRIu64 " = %.6f\n", name, ratio.numerator, ratio.denominator,
           fraction_value(ratio));
}

static void print_ratio_json(const char *name, struct fraction ratio, const char *after)
{
    printf("  \"%s\": {\"numerator\": %" PRIu64 ", \"denominator\": %" PRIu64 ", \"value\": %.17g}%s\n", name,
           ratio.numerator, ratio.denominator, fraction_value(ratio), after);
}

static int run_ratio(const struct call *call, struct error *error)
{
    uint64_t h = 1, k = 1;
    if (parse_h_and_k(call->words, RATIO_MAX_PAGES, &h, &k, error))
        return -1;
    if (call->options[OPTION_JSON]) {
        puts("{");
        print_ratio_json("dynamic", ratio_dynamic(h, k), ",");
        print_ratio_json("classic", ratio_classic(h, k), "\n}");
    } else {
        print_ratio("dynamic", ratio_dynamic(h, k));
        print_ratio("classic", ratio_classic(h, k));
    }
    return 0;
}

struct printer {
    FILE *stream;
    int column;
};

static bool print_word(void *context, int64_t word, uint64_t repeats)
{
    struct printer *printer = context;
    FILE *stream = printer->stream;
    if (printer->column) {
        bool full = printer->column >= LINE_COLUMNS;
        fputc(full ? '\n' : ' ', stream);
        printer->column = full ? 0 : printer->column + 1;
    }
    printer->column +=
        word > 0 ? fprintf(stream, "%" PRId64, word) : fprintf(stream, word == WORD_GROW ? "+" : "-");
    if (repeats > 1)
        printer->column += fprintf(stream, "^%" PRIu64, repeats);
    return !ferror(stream);
}

static int run_lfru(const struct call *call, struct error *error)
{
    /* The sequence turns on a palindrome of 6M requests. */
    uint64_t m = 1, l = 1;
    if (parse_number("M", call->words[0], 1, PALINDROME_MAX_REQUESTS / 6, &m, error) ||
        parse_number("L", call->words[1], 1, MAX_REQUESTS, &l, error))
        return -1;
    worst_for_lfru((uint32_t)m, l, (struct word_sink){ &(struct printer){ stdout, 0 }, print_word });
    putchar('\n');
    return 0;
}

static int run_adversary(const struct call *call, struct error *error)
{
    struct adversary adversary = { .seed = DEFAULT_SEED };
    uint64_t h = 1, k = 1;
    if (!(adversary.policy = load_online_policy(call, error)) ||
        parse_h_and_k(call->words + 1, MAX_ADVERSARY_PAGES, &h, &k, error) ||
        parse_number("ROUNDS", call->words[3], 1, MAX_REQUESTS / k, &adversary.rounds, error) ||
        parse_number("--seed", call->options[OPTION_SEED], 0, UINT64_MAX, &adversary.seed, error))
        return -1;
    adversary.h = (uint32_t)h;
    adversary.k = (uint32_t)k;
    struct printer printer = { policy_divert_stdout(), 0 };
    int result = worst_for_policy(&adversary, (struct word_sink){ &printer, print_word }, error);
    policy_restore_stdout(printer.stream);
    if (printer.column)
        putchar('\n');
    return result;
}

static int run_check(const struct call *call, struct error *error)
{
    struct search search = { .seed = DEFAULT_SEED, .trials = DEFAULT_TRIALS };
    uint64_t capacity_pages = DEFAULT_CAPACITY_PAGES;
    if (!(search.policy = load_online_policy(call, error)) ||
        parse_number("--seed", call->options[OPTION_SEED], 0, UINT64_MAX, &search.seed, error) ||
        parse_number("--trials", call->options[OPTION_TRIALS], 1, MAX_TRIALS, &search.trials, error) ||
        parse_capacity(call->options[OPTION_CAPACITY], &capacity_pages, error))
        return -1;
    search.capacity_pages = (uint32_t)capacity_pages;
    return check_report(&search, call->words[0], call->policy_options.text,
                        call->options[OPTION_JSON] != NULL);
}

static const struct topic {
    const char *name, *operands;
    int operand_count;
    unsigned options;
    int (*run)(const struct call *call, struct error *error); /* the exit status, or -1 with a message */
} topics[] = {
    { "ratio", "H K", 2, 1 << OPTION_JSON, run_ratio },
    { "lfru", "M L", 2, 0, run_lfru },
    { "adversary", "POLICY H K ROUNDS", 4, 1 << OPTION_SEED | 1 << OPTION_POLICY_OPTION, run_adversary },
    { "check", "POLICY", 1, (1 << OPTION_COUNT) - 1, run_check },
};

static int run_topic(const struct topic *topic, const struct call *call, int operand_count)
{
    if (operand_count != topic->operand_count)
        return fail("usage: memtide theory %s %s; see 'memtide theory --help'", topic->name, topic->operands);
    for (unsigned i = 0; i < OPTION_COUNT; i++)
        if (call->options[i] && !(topic->options >> i & 1))
            return fail("'theory %s' takes no --%s; see 'memtide theory --help'", topic->name,
                        options[i].name);
    struct error error;
    int status = topic->run(call, &error);
    crash_guard_leave();
    return status < 0 ? fail("%s", error.text) : status;
}

static int run_theory(int argc, char **argv)
{
    struct call call = { 0 };
    struct error error;
    for (int option; (option = getopt_long(argc, argv, ":h", options, NULL)) != -1;) {
        if (option == 'h')
            return print_help();
        if (option == '?' && optopt >= '0' && optopt <= '9')
            return fail("'theory' takes no negative numbers; see 'memtide theory --help'");
        if (option >= OPTION_COUNT)
            return verb_bad_option(option, argv);
        if (option == OPTION_POLICY_OPTION && policy_options_add(&call.policy_options, optarg, &error))
            return fail("--policy-option: %s", error.text);
        call.options[option] = optarg ? optarg : "";
    }
    if (optind == argc)
        return fail("choose ratio, lfru, adversary or check; see 'memtide theory --help'");
    call.words = argv + optind + 1;
    for (size_t i = 0; i < COUNT_OF(topics); i++)
        if (!strcmp(topics[i].name, argv[optind]))
            return run_topic(&topics[i], &call, argc - optind - 1);
    return fail("unknown topic '%s'; choose ratio, lfru, adversary or check", argv[optind]);
}

VERB(theory, 7, "the paper's ratios and worst-case sequences, and a check of any policy", run_theory);
