/* The lists and ranges of --policy and --capacity. Each adds to `arguments` what is not there yet, and gives
 * 0, or -1 with a message. The text is cut in place, and must outlive `arguments`. */
#pragma once

#include "tools/sim/arguments.h"

int lists_add_policy(struct arguments *arguments, const char *name, struct error *error);
int lists_add_policies(struct arguments *arguments, char *text, struct error *error);
int lists_add_capacities(struct arguments *arguments, char *text, struct error *error);
