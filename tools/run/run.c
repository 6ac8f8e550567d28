/* memtide run: reads the command line, and checks that the program can be paged. */
#include <errno.h>
#include <fcntl.h>
#include <getopt.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "runtime/capacity/schedule.h"
#include "runtime/plugin/policy_options.h"
#include "runtime/supervisor/plan/library_path.h"
#include "runtime/supervisor/supervisor.h"
#include "runtime/supervisor/system/rights.h"
#include "tools/doctor/access.h"
#include "tools/doctor/user.h"
#include "tools/run/launch.h"
#include "tools/run/lookup.h"
#include "tools/verb.h"

enum { HELP = 'h', FIRST_LONG_ONLY = 256, GO_ON = -1 };

static const struct option_row {
    const char *name;
    char letter;
    const char *argument;
    const char *help;
    size_t offset;
} rows[] = {
#define ROW(field, name, letter, variable, argument, help)                                                   \
    { name, letter, argument, help, offsetof(struct run_options, field) },
    RUN_OPTIONS(ROW)
};

static void print_help(void)
{
    puts("usage: memtide run [options] [--] COMMAND...\n\n"
         "Runs a program, and all that it starts, in a bounded resident set.\n\noptions:");
    for (const struct option_row *row = rows; row < rows + COUNT_OF(rows); row++) {
        char letter[] = { '-', row->letter, ',', 0 }, name[64];
        snprintf(name, sizeof name, "--%s %s", row->name, row->argument ? row->argument : "");
        printf("  %-3s %-25s %s\n", row->letter ? letter : "", name, row->help);
    }
    puts("  -h, --help                    show this\n\n"
         "A size is 64M, 1.5G, 4096p (pages), max, or bare bytes. Each option has a variable: --capacity is\n"
         "MEMTIDE_CAPACITY. The status is the program's; 125 is memtide's own failure, 126 a program that\n"
         "cannot be run, and 127 one that is not found.\n\nexamples:\n"
         "  memtide run --capacity 64M --control cap --log run.log -- python3 big.py\n"
         "  memtide run -m 32M -p clock --stats totals.json -- make -j2\n"
         "  memtide run --schedule square:16M,64M,2s -- sort big.txt\n");
    fputs(schedule_help, stdout);
}

static int value_of(size_t row)
{
    return rows[row].letter ? rows[row].letter : FIRST_LONG_ONLY + (int)row;
}

/* An exit status, or GO_ON. */
static int read_options(int argc, char **argv, struct run_options *options)
{
    static struct policy_options policy_options;
    struct error error;
    struct option table[COUNT_OF(rows) + 2] = { [COUNT_OF(rows)] = { "help", no_argument, NULL, HELP } };
    char letters[2 * COUNT_OF(rows) + 4] = "+:h", *end = letters + strlen(letters);
    for (size_t i = 0; i < COUNT_OF(rows); i++) {
        table[i] = (struct option){ rows[i].name, rows[i].argument ? required_argument : no_argument, NULL,
                                    value_of(i) };
        if (rows[i].letter)
            *end++ = rows[i].letter;
        if (rows[i].letter && rows[i].argument)
            *end++ = ':';
    }
    for (int value; (value = getopt_long(argc, argv, letters, table, NULL)) != -1;) {
        size_t i = 0;
        while (i < COUNT_OF(rows) && value_of(i) != value)
            i++;
        if (value == HELP)
            return print_help(), 0;
        if (i == COUNT_OF(rows))
            return verb_bad_option(value, argv);
        if (rows[i].argument && (!*optarg || !strncmp(optarg, "--", 2)))
            return fail("option '--%s' needs a value; see 'memtide run --help'", rows[i].name);
        const char **field = (const char **)((char *)options + rows[i].offset);
        if (field == &options->policy_option && policy_options_add(&policy_options, optarg, &error))
            return fail("--policy-option: %s", error.text);
        *field = field == &options->policy_option ? policy_options.text : rows[i].argument ? optarg : "1";
    }
    return GO_ON;
}

/* A standard descriptor that is closed stays so for the program, and none of memtide's takes its number. */
static void occupy_standard_descriptors(void)
{
    for (int descriptor = 0; descriptor <= STDERR_FILENO; descriptor++)
        if (fcntl(descriptor, F_GETFD) < 0)
            open("/dev/null", O_RDWR | O_CLOEXEC);
}

/* Before any path is opened that the user gave or can change, the program's included. */
static int become(const struct user *user, struct error *error)
{
    if (!user->uid)
        return user_become(user, error);
    rights_before_leaving_root();
    return user_become(user, error) || rights_after_leaving_root(error) ? -1 : 0;
}

static int run_verb(int argc, char **argv)
{
    static struct plan plan;
    static struct user user;
    static char program[PATH_MAX];
    struct error error;
    int status = read_options(argc, argv, &plan.options);
    if (status != GO_ON)
        return status;
    if (optind == argc)
        return fail("no command to run; try 'memtide run --capacity 64M -- COMMAND'");
    occupy_standard_descriptors();
    if (plan_make(&plan, &error) || (plan.options.user && user_find(plan.options.user, &user, &error)))
        return fail("%s", error.text);
    plan.command = argv + optind;
    plan.program = program;
    plan.user = plan.options.user ? user.uid : geteuid();
    plan.launcher = getpid();
    if (!plan.options.user && (status = lookup_program(argv[optind], program)))
        return status;
    if (access_check(&error) || supervisor_prepare(&plan, &error))
        return fail("%s", error.text);
    if (plan.options.user &&
        (status = become(&user, &error) ? fail("%s", error.text) : lookup_program(argv[optind], program))) {
        library_path_remove_copy();
        return status;
    }
    return launch(&plan);
}

VERB(run, 0, "run a program, and all that it starts, in a bounded resident set", run_verb);

/* memtide supervise LIBRARY COMMAND...: what the library runs when it is preloaded without the launcher.
 * Standard input is a pipe back to it, for the run's address. */
static int supervise_verb(int argc, char **argv)
{
    static struct plan plan;
    struct supervisor supervisor;
    struct error error;
    if (argc < 2 || (fcntl(STDIN_FILENO, F_GETFL) & O_ACCMODE) != O_WRONLY)
        return fail("'supervise' is for libmemtide.so to call; use 'memtide run'");
    occupy_standard_descriptors();
    if (plan_make(&plan, &error) || access_check(&error))
        return fail("%s", error.text);
    if (plan.options.user)
        return fail("MEMTIDE_USER needs the launcher; use 'memtide run --user'");
    plan.library = argv[1];
    plan.command = argv + 2;
    plan.user = geteuid();
    plan.first = getppid();
    if (supervisor_prepare(&plan, &error))
        return fail("%s", error.text);
    if (supervisor_start(&plan, &supervisor))
        return EXIT_OWN_FAILURE;
    return write(STDIN_FILENO, &plan.address, sizeof plan.address) == sizeof plan.address ? 0
                                                                                          : EXIT_OWN_FAILURE;
}

VERB(supervise, 0, NULL, supervise_verb);
