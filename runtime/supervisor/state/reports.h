/* Copies what the members publish in their shared areas. */
#pragma once

#include <stdbool.h>

/* Reads every member's report. True if any has done anything. */
bool reports_refresh(void);

/* Tells the store how many pages the reports say that it holds. */
void reports_tend_store(void);
