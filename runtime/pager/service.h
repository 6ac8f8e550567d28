#pragma once

#include "runtime/pager/state.h"

/* Does what a thread asks for, and gives the answer. */
long service_perform(struct pager *pager, const struct request *request);
