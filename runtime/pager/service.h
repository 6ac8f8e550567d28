#pragma once

#include <stdbool.h>

#include "runtime/pager/uffd.h"

/* Does what a thread rang the doorbell for. False if the pager is to end. For the pager's thread. */
bool service_answer(const struct fault *ring);
