/* Memory that the kernel uses at times when it cannot wait for the pager. */
#pragma once

#include "preload/gate/gate.h"

/* The calling thread is about to exit or exec: the kernel will then mark the robust mutexes that it owns. */
void kernel_words_pin_robust_list(void);

/* The span of the rseq descriptors in a module's data, where the kernel could not wait for them; or zeros. */
struct address_range kernel_words_find_rseq_sections(uint64_t start, uint64_t end);
