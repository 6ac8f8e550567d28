#pragma once

#include "runtime/supervisor/run.h"

/* Acts on a pager's message, and answers it if it asks. Takes over the descriptor, which may be -1. */
void answers_serve(struct member *member, const struct message *message, int descriptor);

/* For a pager or a tool. */
void answers_set_capacity(uint64_t capacity_pages, struct message *answer);
