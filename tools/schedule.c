/* memtide schedule: prints what a pattern, a file or a CSV comes to, as a schedule file. */
#include <errno.h>
#include <getopt.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "runtime/base/size.h"
#include "runtime/capacity/schedule.h"
#include "tools/verb.h"

static const char usage[] = "usage: memtide schedule SPEC [--seed N]\n"
                            "Check a schedule, and print its steps as a file that --schedule takes.\n"
                            "\n"
                            "      --seed N  for the random walk (1)\n"
                            "  -h, --help    show this help\n"
                            "\n";

static const char examples[] = "\n"
                               "Examples:\n"
                               "  memtide schedule sine:16M,64M,2s\n"
                               "  memtide schedule csv:memory.csv,16M,64M,30s > plan.txt\n";

static void print_line(enum schedule_clock clock, uint64_t when, const char *what)
{
    if (clock != SCHEDULE_TIME)
        printf("%" PRIu64 "%c %s\n", when, clock == SCHEDULE_FAULTS ? 'f' : 'r', what);
    else if (when % NS_PER_MS)
        printf("%" PRIu64 ".%09" PRIu64 "s %s\n", when / NS_PER_SECOND, when % NS_PER_SECOND, what);
    else
        printf("%" PRIu64 "ms %s\n", when / NS_PER_MS, what);
}

static int print_schedule(const char *spec, uint64_t seed)
{
    struct error error;
    struct schedule_options options = { .seed = seed, .allows_requests = true };
    struct schedule *schedule = schedule_load(spec, &options, &error);
    if (!schedule)
        return fail("%s", error.text);
    schedule_print_note(schedule, false);
    for (size_t i = 0; i < schedule->count; i++)
        print_line(schedule->clock, schedule->steps[i].when, size_spell_pages(schedule->steps[i].pages).text);
    if (schedule->period)
        print_line(schedule->clock, schedule->period, "repeat");
    schedule_destroy(schedule);
    return fflush(stdout) || ferror(stdout) ? fail("cannot write the schedule: %s", strerror(errno)) : 0;
}

static int schedule_run(int argc, char **argv)
{
    static const struct option options[] = {
        { "seed", required_argument, NULL, 's' },
        { "help", no_argument, NULL, 'h' },
        { NULL, 0, NULL, 0 },
    };
    uint64_t seed = 1;
    struct error error;
    for (int option; (option = getopt_long(argc, argv, ":h", options, NULL)) != -1;) {
        if (option == 'h')
            return printf("%s%s%s", usage, schedule_help, examples) < 0 ? EXIT_OWN_FAILURE : 0;
        if (option != 's')
            return verb_bad_option(option, argv);
        if (count_parse(optarg, &seed, &error) < 0)
            return fail("--seed: %s", error.text);
    }
    if (argc - optind != 1)
        return fail("schedule takes one pattern or file, as in 'memtide schedule sine:16M,64M,2s'");
    return print_schedule(argv[optind], seed);
}

VERB(schedule, 9, "check a schedule, and print its steps", schedule_run);
