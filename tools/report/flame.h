/* Weights by chain of function names, for flame graphs. With a second log, each chain has two weights. */
#pragma once

#include "tools/report/ledger.h"
#include "tools/report/stacks.h"

enum { FLAME_MAX_LOGS = 2 };

struct flame;

struct flame *flame_create(void);
void flame_destroy(struct flame *flame);

/* Takes the next log's costs by stack. Stalls weigh in microseconds. */
void flame_add(struct flame *flame, struct stacks *stacks, const struct ledger *by_stack, enum weight weight);

/* "main;work;fill 123", a line a chain, in the order of the names. */
void flame_write_folded(const struct flame *flame, FILE *stream);

/* For the page: {names, nodes}, each node [name, parent, weight] and after its parent, without the slivers.
 */
json_t *flame_json(const struct flame *flame);
