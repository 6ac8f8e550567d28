/* memtide doctor */
#include <getopt.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "runtime/common/units.h"
#include "tools/doctor/findings.h"
#include "tools/verb.h"

static const char help[] =
    "usage: memtide doctor [options] [CHECK...]\n\n"
    "Tries what a run needs, and prints the fixes for what is missing, the narrowest first. It changes\n"
    "nothing. The status is 0 if a run would work, and 1 if not.\n\n"
    "checks (all, unless some are named):\n"
    "  kernel        its release, and the features of its userfaultfd\n"
    "  userfaultfd   whether this user may use it, by system call or device\n"
    "  store         whether it keeps a page, and the file system under it\n"
    "  limits        those of the container and the shell\n"
    "  trial         a small program, really paged\n\n"
    "options:\n"
    "      --store KIND   the store to try; an NBD export is not written to (file)\n"
    "      --json         print the findings as JSON\n"
    "  -h, --help         show this text\n\n"
    "examples:\n"
    "  memtide doctor\n"
    "  memtide doctor --store direct:/var/tmp store\n";

static const struct {
    const char *name;
    void (*examine)(struct examination *examination);
} checks[] = {
    { "kernel", examine_kernel }, { "userfaultfd", examine_userfaultfd },
    { "store", examine_store },   { "limits", examine_limits },
    { "trial", examine_trial },
};

/* A bit for each check, or 0 after a message. */
static unsigned choose_checks(char **names)
{
    unsigned chosen = *names ? 0 : ~0u;
    for (; *names; names++) {
        size_t i = 0;
        while (i < COUNT_OF(checks) && strcmp(*names, checks[i].name) != 0)
            i++;
        if (i == COUNT_OF(checks)) {
            warn_user("unknown check '%s'; use kernel, userfaultfd, store, limits or trial", *names);
            return 0;
        }
        chosen |= 1u << i;
    }
    return chosen;
}

static void examine(struct examination *examination, unsigned chosen)
{
    for (size_t i = 0; i < COUNT_OF(checks); i++) {
        examination->check = checks[i].name;
        if (chosen >> i & 1)
            checks[i].examine(examination);
    }
}

static int run_doctor(int argc, char **argv)
{
    enum { OPTION_STORE = 256, OPTION_JSON };
    static const struct option options[] = {
        { "store", required_argument, NULL, OPTION_STORE },
        { "json", no_argument, NULL, OPTION_JSON },
        { "help", no_argument, NULL, 'h' },
        { 0 },
    };
    const char *store = getenv("MEMTIDE_STORE");
    struct examination examination = { .store = store && *store ? store : NULL };
    bool json = false;
    for (int option; (option = getopt_long(argc, argv, ":h", options, NULL)) != -1;) {
        if (option == OPTION_STORE)
            examination.store = optarg;
        else if (option == OPTION_JSON)
            json = true;
        else
            return option == 'h' ? fputs(help, stdout) < 0 : verb_bad_option(option, argv);
    }
    unsigned chosen = choose_checks(argv + optind);
    if (!chosen)
        return EXIT_OWN_FAILURE;
    examine(&examination, chosen);
    (json ? findings_print_json : findings_print)(&examination);
    bool failed = findings_failed(&examination);
    free(examination.findings);
    return failed;
}

VERB(doctor, 8, "show what this machine allows, and the fix for what it does not", run_doctor);
