/* Runs one command to its end, in a process group of its own, under a time limit. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "runtime/base/error.h"

struct child_plan {
    char *const *command;
    const char *directory;
    const char *input;    /* the file on its standard input */
    int input_descriptor; /* in its place, unless -1 */
    uint64_t timeout_ns;
};

struct child_result {
    int status; /* as a shell gives it */
    bool timed_out;
    uint64_t output_hash, output_bytes;
    char output[16384];   /* its beginning */
    char last_words[900]; /* the last line on standard error */
};

/* From here on SIGINT, SIGTERM and SIGHUP end the child and are noted, and no more. */
void child_catch_signals(void);

/* The signal that was noted, or 0. */
int child_interruption(void);

/* -1 with a message if nothing could be started, or on an interruption. */
int child_run(const struct child_plan *plan, struct child_result *result, struct error *error);

/* This program's path. */
const char *child_own_program(void);
