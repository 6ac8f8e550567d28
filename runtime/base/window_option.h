/* The value of --window, for a run and for its prediction. */
#pragma once

#include "runtime/base/error.h"
#include "runtime/common/observation.h"

struct window_option {
    enum window_mode mode;
    uint64_t pages; /* or 0, and a share of the capacity: */
    uint32_t millionths;
};

/* `text` is a size, a percentage, or "auto", as is NULL. 0, or -1 with a message. */
int window_option_parse(const char *text, struct window_option *window, struct error *error);
