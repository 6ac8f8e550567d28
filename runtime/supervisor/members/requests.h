/* What the supervisor does with each message of a member. */
#pragma once

#include "runtime/supervisor/state/run.h"

/* Acts on a pager's message, and answers it if it asks. Takes over the descriptor, which may be -1. False if
 * no sound pager would have sent it, and the member must go. */
bool requests_serve(struct member *member, const struct message *message, int descriptor);

/* For a pager or a tool. */
void requests_set_capacity(uint64_t capacity_pages, struct message *answer);
