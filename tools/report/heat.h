/* Faults by address and time. Only address ranges that faulted take room, and processes lie one above the
 * other, so that a sparse address space of terabytes still fills the picture. */
#pragma once

#include "tools/report/selection.h"

/* Reads the log twice. NULL with a message. */
json_t *heat_json(const struct selection *selection, struct error *error);
