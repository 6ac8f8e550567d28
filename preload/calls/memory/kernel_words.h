/* Memory that the kernel uses at times when it cannot wait for the pager. */
#pragma once

/* The calling thread is about to exit or exec: the kernel will then mark the robust mutexes that it owns. */
void kernel_words_pin_robust_list(void);
