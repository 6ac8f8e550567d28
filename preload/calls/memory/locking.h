/* Locks and pins. */
#pragma once

#include "preload/calls/calls.h"

/* Pins or unpins, and loads what it pins. A range that is not paged is no error. */
void locking_pin(uint64_t start, uint64_t bytes, enum pin_change change);

/* Loads a range, as far as it can be. */
void locking_populate(uint64_t start, uint64_t bytes);

/* As mlock2. */
long locking_lock(uint64_t start, uint64_t bytes, unsigned flags);
