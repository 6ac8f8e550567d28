/* Two runs side by side, from findings whose rankings are whole. */
#pragma once

#include <jansson.h>

/* The functions whose cost changed most: [{function, before, after}]. Lines are left out, since they move
 * from one build to the next. */
json_t *compare_functions(const json_t *before, const json_t *after, size_t limit);

void compare_print(const json_t *before, const json_t *after, size_t rows);
