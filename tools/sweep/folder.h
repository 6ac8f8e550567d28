/* A sweep's folder: sweep.json is the plan, and cells/KEY.json the result of one cell. Each is put in place
 * by a rename, so any number of cells may run at once, and a killed one leaves no half a result. */
#pragma once

#include <jansson.h>

#include "runtime/base/error.h"

enum { SWEEP_VERSION = 1 };

/* Makes the folder, or a temporary one if `given` is NULL. Its absolute path, which the caller frees. */
char *folder_make(const char *given, struct error *error);

/* Removes a temporary folder. */
void folder_remove(const char *folder);

/* 0, with NULL if there is no plan yet; -1 if there is something else by that name. */
int folder_read_plan(const char *folder, json_t **plan, struct error *error);
int folder_write_plan(const char *folder, const json_t *plan, struct error *error);

/* NULL if the cell has none. */
json_t *folder_read_result(const char *folder, const json_t *cell);
int folder_write_result(const char *folder, const json_t *cell, const json_t *result, struct error *error);
