/* sendmmsg and recvmmsg. */
#pragma once

#include "preload/arguments/load.h"

void batches_load_sent(struct loader *loader, const uint64_t *value);
long batches_receive(struct loader *loader, const struct system_call *call, call_handler *make);
