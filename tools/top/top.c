#include <errno.h>
#include <getopt.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "runtime/base/size.h"
#include "tools/top/lines.h"
#include "tools/top/screen.h"
#include "tools/verb.h"

#define SHORTEST_INTERVAL_NS (10 * NS_PER_MS)
#define LONGEST_INTERVAL_NS (86400 * NS_PER_SECOND)

static const char help[] =
    "Usage: memtide top [options] [FILE or PID]\n"
    "\n"
    "Watch a live run, and resize it with keys. Name the run by its control file, or by the pid of\n"
    "`memtide run` or of a paged process; with one run live, no name is needed. Without a terminal,\n"
    "print a line each interval until the run ends.\n"
    "\n"
    "Options:\n"
    "  -i, --interval T   time between readings, as 200ms or 5s (1s)\n"
    "  -n, --count N      stop after N readings\n"
    "      --plain        print lines, even on a terminal\n"
    "      --json         print a JSON object on each line\n"
    "  -h, --help         show this help\n"
    "\n"
    "Keys:\n"
    "  + or Up, - or Down       raise or lower the capacity by a step\n"
    "  * or PgUp, / or PgDn     double or halve it\n"
    "  s                        type a size\n"
    "  m                        lift the limit\n"
    "  u                        return to the capacity at which top began\n"
    "  q                        quit; the run goes on\n"
    "\n"
    "Examples:\n"
    "  memtide top\n"
    "  memtide top capacity.txt --interval 200ms\n"
    "  memtide top --json -n 1 4242\n";

enum form { FORM_SCREEN, FORM_PLAIN, FORM_JSON };
enum { OPTION_PLAIN = 256, OPTION_JSON, GO_ON = -1 };

struct request {
    enum form form;
    uint64_t interval_ns;
    uint64_t count;
    const char *target;
};

static int take_option(struct request *request, int option, char **argv)
{
    struct error error;
    switch (option) {
    case 'i':
        if (duration_parse(optarg, &request->interval_ns, &error) != 0)
            return fail("--interval: %s", error.text);
        if (request->interval_ns < SHORTEST_INTERVAL_NS || request->interval_ns > LONGEST_INTERVAL_NS)
            return fail("--interval: '%s' is out of range; give from 10ms to a day", optarg);
        return GO_ON;
    case 'n':
        if (count_parse(optarg, &request->count, &error) != 0)
            return fail("--count: %s", error.text);
        return request->count > 0 ? GO_ON
                                  : fail("--count: give at least 1, or leave it out to watch to the end");
    case OPTION_PLAIN:
        request->form = FORM_PLAIN;
        return GO_ON;
    case OPTION_JSON:
        request->form = FORM_JSON;
        return GO_ON;
    case 'h':
        fputs(help, stdout);
        return EXIT_SUCCESS;
    default:
        return verb_bad_option(option, argv);
    }
}

/* GO_ON, or the exit status. */
static int parse_request(struct request *request, int argc, char **argv)
{
    static const struct option options[] = {
        { "interval", required_argument, NULL, 'i' }, { "count", required_argument, NULL, 'n' },
        { "plain", no_argument, NULL, OPTION_PLAIN }, { "json", no_argument, NULL, OPTION_JSON },
        { "help", no_argument, NULL, 'h' },           { 0 },
    };
    for (int option; (option = getopt_long(argc, argv, ":i:n:h", options, NULL)) != -1;) {
        int status = take_option(request, option, argv);
        if (status != GO_ON)
            return status;
    }
    if (argc - optind > 1)
        return fail("top watches one run; leave out '%s'", argv[optind + 1]);
    request->target = argv[optind];
    return GO_ON;
}

static int print_lines(struct watch *watch, enum form form)
{
    for (enum watch_news news; (news = watch_next(watch, -1)) != WATCH_ENDED && news != WATCH_FINISHED;) {
        if (news != WATCH_TICK)
            continue;
        (form == FORM_JSON ? lines_print_json : lines_print_text)(watch, stdout);
        if (fflush(stdout) != 0)
            return fail("cannot write to standard output: %s", strerror(errno));
    }
    return EXIT_SUCCESS;
}

static int show(struct watch *watch, enum form form)
{
    struct error error;
    if (form != FORM_SCREEN || !isatty(STDOUT_FILENO) || !isatty(STDIN_FILENO))
        return print_lines(watch, form);
    if (screen_open(&error) != 0) {
        warn_user("%s. Printing lines instead", error.text);
        return print_lines(watch, form);
    }
    if (screen_run(watch) == WATCH_ENDED)
        warn_user("the run has ended");
    return EXIT_SUCCESS;
}

static int top(int argc, char **argv)
{
    struct request request = { .interval_ns = NS_PER_SECOND };
    int status = parse_request(&request, argc, argv);
    if (status != GO_ON)
        return status;
    struct error error;
    int connection = status_connect(request.target, &error);
    if (connection < 0)
        return fail("%s", error.text);
    struct watch *watch = must_allocate(1, sizeof *watch);
    watch->connection = connection;
    watch->interval_ns = request.interval_ns;
    watch->tick_limit = request.count;
    status = show(watch, request.form);
    close(connection);
    free(watch);
    return status;
}

VERB(top, 2, "watch a run live, and resize it with keys", top);
