/* The resident pages in an array, for policies that draw one at random. The policy's state begins with the
 * bag, and its page data is the page's place in the array: a uint32_t below resident_pages. */
#pragma once

#include "runtime/policy/builtin.h"

struct bag {
    struct array pages;
};

/* Takes the last place. */
void bag_load(struct memtide_cache *cache, uint32_t page);

/* The page in the last place fills the gap. */
void bag_remove(struct memtide_cache *cache, uint32_t page);
void bag_destroy(struct memtide_cache *cache);

uint32_t bag_page_at(const struct memtide_cache *cache, uint64_t place);
uint32_t bag_place_of(const struct memtide_cache *cache, uint32_t page);

/* The page changes places with the one at `place`. */
void bag_move(struct memtide_cache *cache, uint32_t page, uint32_t place);
