/* Detects a page that the store has changed. Values mean nothing outside the process tree that made them. */
#pragma once

#include <stdint.h>

uint32_t checksum_page(const uint64_t *words);
