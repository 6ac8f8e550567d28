/* A sweep's plan, as it is kept in its folder:
 *
 *   subject    what is run or replayed, where and how; results are good for as long as this stays the same
 *   reference  its peak, and the output and status that each cell must repeat
 *   cells      a policy, a capacity or a schedule, and a seed each. The key is a hash of those and of the
 *              subject, so that a sweep with a wider grid finds the results of a narrower one.
 */
#pragma once

#include "runtime/base/error.h"
#include "tools/sweep/options.h"

/* All but the reference and the cells. Checks every option, and runs nothing. NULL with a message. */
json_t *plan_begin(const struct sweep_options *options, struct error *error);

/* Once the plan has its reference. */
int plan_add_cells(json_t *plan, const struct sweep_options *options, struct error *error);
