/* The tables that `--store` can name. */
#pragma once

#include <memtide/store.h>
#include <stdbool.h>

#include "runtime/base/error.h"

extern const struct memtide_store store_file, store_direct, store_ram, store_lz4, store_zstd, store_nbd;

/* The table for `kind`, built in or loaded, with the part of `kind` that is its argument. NULL on failure. */
const struct memtide_store *store_find(const char *kind, const char **argument, struct error *error);

/* By its spelling alone, so that nothing is loaded. */
bool store_is_plug_in(const char *kind);
