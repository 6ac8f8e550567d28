/* The calls that move a buffer of any size: read, write, their kin, and getrandom. */
#pragma once

#include "preload/arguments/load.h"

long transfers_make(struct loader *loader, const struct system_call *call, call_handler *make);
