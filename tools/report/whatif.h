/* What the whole run would have cost with more memory, under other policies, and at best. The simulator works
 * this out on a thread of its own, while the caller reads the log for the rest. */
#pragma once

#include "tools/report/catalog.h"

struct whatif;

struct whatif *whatif_start(const struct catalog *catalog);

/* Waits, and frees. If the log cannot be replayed, gives JSON's null and appends the reason to `notes`. */
json_t *whatif_finish(struct whatif *whatif, json_t *notes);
