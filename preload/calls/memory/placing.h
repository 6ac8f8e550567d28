/* Where new mappings go, and what a call that failed has left behind. For the holder of the request lock. */
#pragma once

#include "preload/gate/gate.h"

/* Makes a private anonymous mapping: at the hint if that is free, else at the lowest free address of the
 * region, else wherever the kernel likes. `for_program` has the program's filters judge it. */
long placing_map(uint64_t hint, uint64_t bytes, int protection, int flags, bool for_program);

/* The program is about to unmap the range, or to map over it. Takes the turn if the pager knows any of it,
 * and says whether it does. */
bool placing_prepare_to_replace(uint64_t start, uint64_t bytes);

/* The kernel may have unmapped the range before it found a reason to fail. */
void placing_check_after_failure(uint64_t start, uint64_t bytes);
