/* A sweep's own standard input, which every cell must get too. A file is given to them by its path. Anything
 * else is passed on to the first run, and what that run reads is kept in the folder. So a command that reads
 * nothing neither waits for a pipe's end nor takes its data from whoever reads it next. */
#pragma once

#include <jansson.h>

#include "runtime/base/error.h"

/* The path of standard input, for the caller to free, if it is a whole file that has one; or NULL. */
char *sweep_input_path(void);

/* Where the copy is, for the caller to free. */
char *sweep_input_copy_path(const char *folder);

struct sweep_input;

/* Leaves NULL if standard input is a terminal or the like. */
int sweep_input_start(struct sweep_input **started, const char *folder, struct error *error);

/* What the run should read; -1 for NULL. */
int sweep_input_descriptor(const struct sweep_input *input);

/* Once the run has ended. Frees `input`, and if anything was read, says so in the plan's reference. */
int sweep_input_finish(struct sweep_input *input, json_t *reference, struct error *error);

/* On resuming: refuses standard input that is not what the earlier results came from. */
int sweep_input_check(const json_t *reference, const char *folder, struct error *error);
