/* A verb registers itself with VERB, so that adding one takes one file. */
#pragma once

struct verb {
    const char *name;
    int rank;            /* its place in the help */
    const char *summary; /* NULL keeps it out of the help */
    /* argv[0] is the verb's name. Returns the exit status. */
    int (*run)(int argc, char **argv);
};

#define VERB(name, rank, summary, run)                                                                       \
    static const struct verb verb_##name = { #name, rank, summary, run };                                    \
    __attribute__((used, section("memtide_verbs"))) static const struct verb *const verb_entry_##name =      \
        &verb_##name

/* For a getopt_long whose option string starts with ':' and that returned '?' or ':'. Prints one line
 * that names the option, and returns EXIT_OWN_FAILURE. */
int verb_bad_option(int result, char **argv);
