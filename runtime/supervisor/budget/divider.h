/* Divides a capacity among processes. It knows nothing of pages or policies, and keeps no state. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct claim {
    uint64_t resident_pages;
    uint64_t growth_pages; /* how many more it could use before the next division; 0 if it is idle */
    uint64_t share_pages;  /* the result */
};

/* While all the claims fit, each process may aim for the whole capacity. Otherwise the shares sum to at most
 * the capacity, unless their floors alone exceed it. */
void divider_divide(struct claim *claims, size_t count, uint64_t capacity_pages);
