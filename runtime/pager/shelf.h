/* The shelf: frames at addresses that the program does not know, for pages that are in memory but not
 * mapped. A free frame has no page, since only an empty address can be moved to. For the pager's thread. */
#pragma once

#include <stdbool.h>

#include "runtime/pager/layout.h"

/* The most pages that are moved, read or written together. */
enum { BATCH_PAGES = 128 };

static inline uint64_t shelf_address(uint32_t frame)
{
    return SHELF_START + frame * PAGE_BYTES;
}

/* Maps the shelf and the doorbell if they are not there, and registers them. 0 or a negative errno. */
int shelf_arm(void);
void shelf_disarm(void);

/* Undoes what mlockall did to the shelf and the doorbell. Any thread may call. */
void shelf_unlock(void);

/* Whether that many can be parked, and still leave frames for eviction. */
bool shelf_has_spare(uint32_t frames);

/* Up to `wanted` consecutive frames; 0 if there is none. */
uint32_t shelf_take(uint32_t wanted, uint32_t *first);

/* A page is about to be put at this address for something that reads all of the process's memory. If that is
 * a free frame, it is not used until it has been emptied. */
void shelf_note_stray(uint64_t address);

/* For a frame that has no page. */
void shelf_give_back(uint32_t frame);

/* For up to BATCH_PAGES frames that have pages. */
void shelf_read(const uint32_t *frames, uint32_t count, void *buffer);
void shelf_clear(const uint32_t *frames, uint32_t count);

/* As shelf_clear, but gathers frames into batches until shelf_finish_discards. */
void shelf_discard(uint32_t frame);
void shelf_finish_discards(void);

/* Maps the frame's page at the address, wakes its waiters, and frees the frame. */
void shelf_restore(uint32_t frame, uint64_t address);
