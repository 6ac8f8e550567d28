/* Turns the governor's capacity into a share for each member, and sees that they obey. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* Asks the governor, and acts on its answer. */
void shares_consult(void);

/* When the governor wants to be asked next. */
uint64_t shares_next_ns(void);

/* Divides the capacity now. */
void shares_divide(void);

/* Divides it if that is due. True while a member is waiting for room, or is expected to shrink. */
bool shares_tend(void);

/* Has each pager map every page of its process. */
void shares_ask_to_load(void);

bool shares_fit(void);

/* Says once, if it is so, that the run went well over its capacity. */
void shares_warn_of_overrun(void);
