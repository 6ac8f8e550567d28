/* The memtide command: finds the verb, and runs it. */
#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "runtime/base/error.h"
#include "tools/verb.h"

enum { MAX_RANK = 16 };

extern const struct verb *const __start_memtide_verbs[] __attribute__((weak));
extern const struct verb *const __stop_memtide_verbs[] __attribute__((weak));

static void print_help(FILE *stream)
{
    fputs("usage: memtide VERB [options]\n\n"
          "Runs unmodified programs in a resident set whose size can change, and shows how they fault.\n\n",
          stream);
    for (int rank = 0; rank < MAX_RANK; rank++)
        for (const struct verb *const *verb = __start_memtide_verbs; verb < __stop_memtide_verbs; verb++)
            if ((*verb)->rank == rank && (*verb)->summary)
                fprintf(stream, "  %-8s %s\n", (*verb)->name, (*verb)->summary);
    fputs("\nexample:\n  memtide run --capacity 64M --control cap --log run.log -- python3 big.py\n\n"
          "'memtide VERB --help' has the options and examples of each verb; --version gives the release.\n",
          stream);
}

static int run_verb(int argc, char **argv)
{
    for (const struct verb *const *verb = __start_memtide_verbs; verb < __stop_memtide_verbs; verb++)
        if (!strcmp((*verb)->name, argv[0]))
            return (*verb)->run(argc, argv);
    return fail("unknown verb '%s'; see 'memtide --help'", argv[0]);
}

static int dispatch(int argc, char **argv)
{
    if (argc < 2) {
        print_help(stderr);
        return EXIT_OWN_FAILURE;
    }
    if (!strcmp(argv[1], "--version") || !strcmp(argv[1], "-V")) {
        puts("memtide " MEMTIDE_RELEASE);
        return 0;
    }
    if (!strcmp(argv[1], "help") && argc > 2)
        return run_verb(2, (char *[]){ argv[2], (char[]){ "--help" }, NULL });
    if (!strcmp(argv[1], "--help") || !strcmp(argv[1], "-h") || !strcmp(argv[1], "help")) {
        print_help(stdout);
        return 0;
    }
    return run_verb(argc - 1, argv + 1);
}

int main(int argc, char **argv)
{
    int status = dispatch(argc, argv);
    if ((fflush(stdout) || ferror(stdout)) && status == 0)
        return fail("cannot write to standard output: %s", strerror(errno));
    return status;
}
