#pragma once

#include "runtime/os/uffd.h"
#include "runtime/pager/state.h"

/* Serves one fault of the program. */
void fault_serve(struct pager *pager, const struct fault *fault);
