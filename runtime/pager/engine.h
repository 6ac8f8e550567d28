/* This process's policy: a built-in on the pager's thread, or a plug-in in a host process, where it may
 * use all of libc. What it decides is collected in two lists. For the pager's thread. */
#pragma once

#include "runtime/pager/memory.h"

extern struct page_list engine_victims; /* their standing is STANDING_VICTIM */
extern struct page_list engine_parks;

/* An empty cache of capacity 0. */
void engine_start(void);

/* In a forked child: lists a built-in's pages as victims, the coldest first, and drops the cache. */
void engine_drain(void);

void engine_request(uint32_t page);
void engine_resize(uint64_t capacity_pages);
void engine_forget(uint32_t page);
