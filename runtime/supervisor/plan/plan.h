/* A run as the user asked for it. */
#pragma once

#include <sys/types.h>

#include "runtime/base/error.h"
#include "runtime/common/protocol.h"
#include "runtime/common/run_options.h"
#include "runtime/store/store.h"

/* As written; NULL where not given. */
struct run_options {
#define FIELD(field, name, letter, variable, argument, help) const char *field;
    RUN_OPTIONS(FIELD)
#undef FIELD
};

struct plan {
    struct run_options options;
    struct run_settings settings; /* all but the start and the policy */
    struct store_options store;
    bool quiet;

    /* The launcher fills in the rest. */
    struct run_address address;
    char **command;
    const char *program; /* its file, or NULL */
    const char *library;
    uid_t user;     /* whom the program runs as */
    pid_t launcher; /* 0 without one */
    pid_t first;    /* the program */
};

/* Fills in the options that were not given from their variables, and checks those that name no file. */
int plan_make(struct plan *plan, struct error *error);
