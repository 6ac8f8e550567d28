/* Loads pages before they are touched. For the pager's thread. */
#pragma once

#include <stdint.h>

/* For --readahead: learns from a fault, and fetches what its sequential or strided run will need next. */
void prefetch_after(uint64_t address);

/* For a hint: fetches the evicted pages of a range, as far as the capacity allows. */
void prefetch_range(uint64_t start, uint64_t end);
