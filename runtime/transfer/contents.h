/* The bytes of pages on their way to and from the store. For the pager. */
#pragma once

#include "runtime/transfer/state.h"

/* Takes up to BATCH_PAGES leaving pages. Each becomes stored, and its frame free, unless the store
 * refuses it: then it is still leaving, and the result is false. */
bool contents_save(struct transfer *transfer, const uint32_t *pages, uint32_t count);

/* The bytes of up to BATCH_PAGES stored pages, valid until the next call of either function. Ends the
 * program if they cannot be read, or are not what was written. */
const char *contents_load(struct transfer *transfer, const uint32_t *pages, uint32_t count);
