#pragma once

#include <limits.h>

/* Finds the file that a command names, as a shell would, and checks that a preload will reach it. 0, or the
 * exit status after printing why not. */
int lookup_program(const char *command, char path[PATH_MAX]);
