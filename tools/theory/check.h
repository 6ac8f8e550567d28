/* `memtide theory check`: both searches, and their report. */
#pragma once

#include "tools/theory/search.h"

enum { EXIT_PROPERTY_BROKEN = 1 };

/* `name` is the policy as the user gave it. Returns the exit status. */
int check_report(const struct search *search, const char *name, const char *policy_options, bool as_json);
