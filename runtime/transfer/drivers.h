/* Notices a file system's driver that is loaded during the run: see runtime/common/move_safety.h. For the
 * pager. */
#pragma once

#include "runtime/transfer/state.h"

/* Call it after taking a page: a transfer into that page would have begun before, and its mount before that.
 * Sets `moving_is_unsafe`, or ends the process if neither path is safe any more. */
void drivers_look_for_new(struct transfer *transfer);
