/* Frames lie at addresses that the program does not know, and hold the pages that are in memory but not
 * mapped. A free frame has no page, since only an empty address can be moved to. For the pager. */
#pragma once

#include "runtime/os/layout.h"
#include "runtime/transfer/state.h"

static inline uint64_t frame_address(uint32_t frame)
{
    return FRAMES_START + frame * PAGE_BYTES;
}

/* Maps the first frames if they are not there, and registers them all. 0 or a negative errno. */
int frames_arm(struct transfer *transfer);
void frames_disarm(const struct transfer *transfer);

/* Undoes what mlockall did to them. */
void frames_unlock(const struct transfer *transfer);

/* Whether that many can be parked, and still leave frames for eviction. */
bool frames_have_spare(struct transfer *transfer, uint32_t count);

/* Up to `wanted` consecutive frames; 0 if there is none. */
uint32_t frames_take(struct transfer *transfer, uint32_t wanted, uint32_t *first);

/* A page is about to be put at this address for something that reads all of the process's memory. If that is
 * a free frame, it is not used until it has been emptied. */
void frames_note_stray(struct transfer *transfer, uint64_t address);

/* For a frame that has no page. */
void frames_give_back(struct transfer *transfer, uint32_t frame);

/* For up to BATCH_PAGES frames that have pages. */
void frames_read(const struct transfer *transfer, const uint32_t *numbers, uint32_t count, void *buffer);
void frames_clear(struct transfer *transfer, const uint32_t *numbers, uint32_t count);

/* As frames_clear, but gathers frames into batches until frames_finish_discards. */
void frames_discard(struct transfer *transfer, uint32_t frame);
void frames_finish_discards(struct transfer *transfer);

/* Maps the frame's page at the address, as uffd_fill does, and frees the frame. 0 or a negative errno. */
int frames_restore(struct transfer *transfer, uint32_t frame, uint64_t address, unsigned manner);
