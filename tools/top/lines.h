/* `top` without a terminal: one line, or one JSON object, for the latest tick. */
#pragma once

#include "tools/top/watch.h"

void lines_print_text(const struct watch *watch, FILE *stream);
void lines_print_json(const struct watch *watch, FILE *stream);
