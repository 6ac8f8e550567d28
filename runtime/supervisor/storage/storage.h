/* The run's store, from the supervisor's side. */
#pragma once

#include <stddef.h>

#include "runtime/store/store.h"
#include "runtime/supervisor/storage/extents.h"

/* `others` are all the descriptors that the supervisor has open, which the store's server must not keep. */
int storage_open(const struct store_options *options, const int *others, size_t other_count,
                 struct error *error);

/* For pagers to use directly, or -1. */
int storage_descriptor(void);

/* A pager's socket to the server, in place of any that its process had; or a negative errno. */
int storage_connect(uint32_t process);

/* As extents_claim, and lets the server know. */
uint32_t storage_claim(struct holdings *holder, uint32_t *extents, uint32_t most);

/* Notes how full the store is, and gives it back a little of the room that is free. */
void storage_tend(uint64_t stored_pages);

struct store_usage storage_peak(void);

/* Lets the server finish. */
void storage_close(void);
