/* Private mappings of files that the program can write: see runtime/pager/file_pages.h. */
#pragma once

#include "preload/gate/gate.h"

/* Of a module's static data, less than this is left alone. */
#define LEAST_ZEROED_BYTES (64 * PAGE_BYTES)
#define LEAST_INITIALISED_BYTES (256 * PAGE_BYTES)

enum file_kind { FILE_OTHER, FILE_REGULAR, FILE_ZEROS };

enum file_kind file_views_kind(int descriptor);

/* Puts paged memory with the same bytes in the place of a file's readable mapping, a piece at a time, so
 * that other threads never see it change. `file_distance` may be 0; pages of zeros are then left out.
 * For the holder of the request lock. */
void file_views_copy(uint64_t start, uint64_t end, uint64_t file_distance, uint8_t event_flags);

/* The range is about to become writable. For the holder of the request lock. */
void file_views_convert(uint64_t start, uint64_t end);
