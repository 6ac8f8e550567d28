/* The ioctls that everyday programs make. Any other leaves the loader lost, whatever size its number states:
 * the struct may hold pointers, or run on. */
#pragma once

#include "preload/arguments/load.h"

void ioctls_load(struct loader *loader, const uint64_t *value);
