#pragma once

#include "runtime/pager/uffd.h"

/* Serves one fault of the program. For the pager's thread. */
void fault_serve(const struct fault *fault);
