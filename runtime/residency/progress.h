/* Guarantees that every thread gets past its instruction, under any policy and any capacity. An
 * instruction can need several pages at once, and the policy, or other threads' faults, may take one as
 * fast as the next arrives. A thread that keeps faulting on the same few pages has them held: the policy
 * may still choose them, but they stay mapped until the thread moves on. */
#pragma once

#include "runtime/residency/state.h"

void progress_note_fault(struct residency *residency, uint32_t thread, uint32_t page);

/* Ends every hold, and evicts nothing. */
void progress_reset(struct residency *residency);
