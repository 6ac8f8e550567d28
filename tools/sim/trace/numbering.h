/* Gives the ids of a trace, which are 64-bit numbers or names, dense page numbers in order of first use. */
#pragma once

#include <stddef.h>
#include <stdint.h>

struct numbering;

struct numbering *numbering_create(void);
void numbering_destroy(struct numbering *numbering);

/* Many at once, so that their cache misses overlap. */
void numbering_ids(struct numbering *numbering, const uint64_t *ids, size_t count, uint32_t *pages);

/* The name holds no zero byte. */
uint32_t numbering_name(struct numbering *numbering, const char *name, size_t bytes);

uint32_t numbering_count(const struct numbering *numbering);
