/* memtide size: runs a program once, with no bound, and says how it would fault at each capacity. */
#include <errno.h>
#include <fcntl.h>
#include <getopt.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "runtime/base/escape.h"
#include "runtime/base/shell.h"
#include "runtime/base/size.h"
#include "runtime/base/text.h"
#include "runtime/log/fields.h"
#include "tools/page/page.h"
#include "tools/report/target.h"
#include "tools/size/estimate.h"
#include "tools/size/summary.h"
#include "tools/verb.h"

PAGE_EMBED(size_script, "tools/size/size.js");

static const char usage[] =
    "usage: memtide size [options] [--] COMMAND...\n\n"
    "Runs a program once, with no bound, and says how it and all that it starts would fault at each "
    "capacity.\n"
    "It watches a sample of the pages, so the figures are estimates, for 'memtide run' with default "
    "options.\n\n"
    "options:\n"
    "      --fault-delay TIME  the cost of a refault (default: measured on this machine)\n"
    "      --stats FILE        write the curve as JSON\n"
    "      --html FILE         write a page with the curve\n"
    "  -q, --quiet             no summary on standard error\n"
    "  -h, --help              show this\n\n"
    "The status is the program's. An interrupt ends the program, and the answer is for what it did until "
    "then.\n\n"
    "examples:\n"
    "  memtide size -- python3 big.py\n"
    "  memtide size --fault-delay 100us --html size.html -- make -j2\n";

enum { FAULT_DELAY = 256, STATS, HTML, GO_ON = -1 };

struct size_options {
    struct estimate_request request;
    struct target stats, html;
    bool quiet;
    char **command;
};

/* An exit status, or GO_ON. */
static int read_options(int argc, char **argv, struct size_options *options)
{
    static const struct option table[] = {
        { "fault-delay", required_argument, NULL, FAULT_DELAY },
        { "stats", required_argument, NULL, STATS },
        { "html", required_argument, NULL, HTML },
        { "quiet", no_argument, NULL, 'q' },
        { "help", no_argument, NULL, 'h' },
        { 0 },
    };
    struct error error;
    for (int option, index = 0; (option = getopt_long(argc, argv, "+:qh", table, &index)) != -1;) {
        if (option == 'h')
            return fputs(usage, stdout) < 0 ? EXIT_OWN_FAILURE : 0;
        if (option == '?' || option == ':')
            return verb_bad_option(option, argv);
        if (option != 'q' && (!*optarg || !strncmp(optarg, "--", 2)))
            return fail("option '--%s' needs a value; see 'memtide size --help'", table[index].name);
        if (option == FAULT_DELAY && duration_parse(optarg, &options->request.delay_ns, &error))
            return fail("--fault-delay: %s", error.text);
        if (options->request.delay_ns > 10 * NS_PER_SECOND)
            return fail("--fault-delay: '%s' is over 10 seconds a fault; give a unit, as in 80us", optarg);
        options->request.has_delay |= option == FAULT_DELAY;
        options->quiet |= option == 'q';
        options->stats.path = option == STATS ? optarg : options->stats.path;
        options->html.path = option == HTML ? optarg : options->html.path;
    }
    return optind < argc ? GO_ON : fail("no command to run; try 'memtide size -- COMMAND'");
}

static int open_target(struct target *target, const struct target *other, char *const *command,
                       struct error *error)
{
    struct stat ours, theirs;
    bool has_content = target->path && !stat(target->path, &ours) && S_ISREG(ours.st_mode) && ours.st_size;
    for (; has_content && *command; command++)
        if (!stat(*command, &theirs) && ours.st_dev == theirs.st_dev && ours.st_ino == theirs.st_ino)
            return error_set(error, "--%s: '%s' is also part of the command; name another file",
                             target->option, target->path);
    return target_open(target, other, error);
}

/* It has no name, so nothing is left behind. */
static int open_log(struct error *error)
{
    const char *folder = getenv("TMPDIR");
    char *path = text_format("%s/memtide-size-XXXXXX", folder && *folder ? folder : "/var/tmp");
    int log = mkostemp(path, O_CLOEXEC);
    if (log < 0)
        error_format(error, "cannot make '%s': %s; set TMPDIR to a folder that you can write", path,
                     strerror(errno));
    else
        unlink(path);
    free(path);
    return log;
}

static char *command_text(char *const *words)
{
    char *text = text_format("%s", "");
    for (; *words; words++) {
        char *word = shell_quote_printable(*words), *before = text;
        text = text_format("%s%s%s", before, *before ? " " : "", word);
        free(word);
        free(before);
    }
    return text;
}

static void publish(const struct size_options *options, json_t *estimate)
{
    char *command = command_text(options->command);
    json_object_set_new(estimate, "command", escape_json(command));
    if (!options->quiet)
        size_summary_print(estimate, command);
    if (options->stats.stream) {
        FILE *stream = target_begin(&options->stats);
        json_dumpf(estimate, stream, JSON_INDENT(2) | JSON_REAL_PRECISION(6) | escape_json_flags(stream));
        fputc('\n', stream);
    }
    if (options->html.stream)
        page_write(target_begin(&options->html), size_script, estimate);
    free(command);
}

static bool has_run(int log, const struct subject_result *result)
{
    int status = WIFEXITED(result->wait_status) ? WEXITSTATUS(result->wait_status) : 0;
    return lseek(log, 0, SEEK_END) > 0 || status < EXIT_OWN_FAILURE;
}

/* 0; or -1, with a message unless `run` has given one. */
static int measure(struct size_options *options, struct subject_result *result, struct error *error)
{
    char path[32];
    int log = open_log(error);
    if (log < 0)
        return -1;
    snprintf(path, sizeof path, "/proc/self/fd/%d", log);
    json_t *estimate = NULL;
    if (!subject_measure_costs(&options->request.costs) &&
        !subject_run(options->command, log, result, error) && has_run(log, result)) {
        struct estimate_request request = options->request;
        request.log = path;
        request.user_ns = result->user_ns;
        estimate = estimate_make(&request, error);
    }
    close(log);
    bool was_paged = field_get_count(estimate, "processes") > 0;
    if (was_paged)
        publish(options, estimate);
    json_decref(estimate);
    return was_paged ? 0 : -1;
}

static int end_as(int wait_status)
{
    if (WIFEXITED(wait_status))
        return WEXITSTATUS(wait_status);
    fflush(stdout);
    setrlimit(RLIMIT_CORE, &(struct rlimit){ 0, 0 });
    signal(WTERMSIG(wait_status), SIG_DFL);
    raise(WTERMSIG(wait_status));
    return 128 + WTERMSIG(wait_status);
}

static int size_verb(int argc, char **argv)
{
    struct size_options options = { .stats.option = "stats", .html.option = "html" };
    struct subject_result result = { W_EXITCODE(EXIT_OWN_FAILURE, 0), 0 };
    struct error error = { "" };
    int status = read_options(argc, argv, &options);
    if (status != GO_ON)
        return status;
    options.command = argv + optind;
    bool failed = open_target(&options.stats, NULL, options.command, &error) ||
                  open_target(&options.html, &options.stats, options.command, &error) ||
                  measure(&options, &result, &error);
    target_close(&options.html, target_close(&options.stats, -failed, &error), &error);
    return *error.text ? fail("%s", error.text) : end_as(result.wait_status);
}

VERB(size, 1, "run a program once, and say how much memory it needs", size_verb);
