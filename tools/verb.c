#include "tools/verb.h"

#include <getopt.h>
#include <string.h>

#include "runtime/base/error.h"

int verb_bad_option(int result, char **argv)
{
    const char *word = argv[optind - 1];
    char letter[] = { '-', (char)optopt, 0 };
    if (optopt > ' ' && optopt < 0x7f && strncmp(word, "--", 2) != 0)
        word = letter;
    if (result == ':')
        return fail("option '%s' needs a value; see 'memtide %s --help'", word, argv[0]);
    return fail("unknown option '%s'; see 'memtide %s --help'", word, argv[0]);
}
