/* UFFDIO_MOVE does the whole job, and refuses a page that is pinned for a transfer. It also refuses pages
 * that are not plainly read-write, and older kernels lack it, so there is the copy path of copy_out.c. */
#include "runtime/transfer/detach.h"

#include <string.h>

#include "runtime/os/sys.h"
#include "runtime/os/uffd.h"
#include "runtime/transfer/copy_out.h"
#include "runtime/transfer/drivers.h"
#include "runtime/transfer/frames.h"
#include "runtime/transfer/lazy_pages.h"

enum { MOVE_TRIES = 4 };

enum attempt { ATTEMPT_DONE, ATTEMPT_BUSY, ATTEMPT_UNSUITED };

int detach_read(struct transfer *transfer, uint64_t address, void *buffer)
{
    int result = copy_out_read(transfer, address, buffer);
    const void *kept =
        result == -ENOENT ? lazy_pages_find(transfer, pages_find(transfer->pages, address)) : NULL;
    if (!kept)
        return result;
    memcpy(buffer, kept, PAGE_BYTES);
    return 0;
}

/* A page that is lazily freed would stay so in its frame. */
static bool may_move(const struct transfer *transfer, uint64_t address, uint32_t count)
{
    for (uint32_t i = 0; transfer->lazy.pages.count && i < count; i++)
        if (lazy_pages_find(transfer, pages_find(transfer->pages, address + i * PAGE_BYTES)))
            return false;
    return transfer->can_move && !transfer->moving_is_unsafe;
}

void detach_open_files(struct transfer *transfer)
{
    copy_out_open_files(transfer);
    drivers_look_for_new(transfer);
}

static bool confirm_move(struct transfer *transfer, uint64_t address, uint32_t frame, uint32_t count)
{
    drivers_look_for_new(transfer);
    if (!transfer->moving_is_unsafe)
        return true;
    for (uint32_t i = 0; i < count; i++)
        for (int tries = 0; page_is_present(frame_address(frame + i)); tries++) {
            long result = uffd_move(transfer->uffd, address + i * PAGE_BYTES, frame_address(frame + i), 1, 0);
            if (result < 0 && tries == MOVE_TRIES)
                link_die(transfer->link,
                         "a network file system was mounted while a page was leaving; use --evict copy",
                         result);
        }
    return false;
}

uint32_t detach_run(struct transfer *transfer, uint64_t address, uint32_t frame, uint32_t count)
{
    if (!may_move(transfer, address, count))
        return 0;
    long reported = uffd_move(transfer->uffd, frame_address(frame), address, count, 0);
    uint32_t moved = reported > 0 ? (uint32_t)reported : 0;
    /* Some kernels move more than they report. */
    while (moved < count && page_is_present(frame_address(frame + moved)))
        moved++;
    return moved && confirm_move(transfer, address, frame, moved) ? moved : 0;
}

static enum attempt try_move(struct transfer *transfer, uint64_t address, uint32_t frame)
{
    for (int tries = 0; tries < MOVE_TRIES; tries++) {
        long result = uffd_move(transfer->uffd, frame_address(frame), address, 1, 0);
        if (result == 1 || page_is_present(frame_address(frame)))
            return confirm_move(transfer, address, frame, 1) ? ATTEMPT_DONE : ATTEMPT_UNSUITED;
        if (result != -EAGAIN && (result != -EBUSY || !copy_out_rewrite(address)))
            return ATTEMPT_UNSUITED;
    }
    return ATTEMPT_BUSY;
}

bool detach_page(struct transfer *transfer, uint64_t address, uint32_t frame)
{
    enum attempt attempt =
        may_move(transfer, address, 1) ? try_move(transfer, address, frame) : ATTEMPT_UNSUITED;
    if (attempt != ATTEMPT_UNSUITED)
        return attempt == ATTEMPT_DONE;
    bool has_left = copy_out(transfer, address, frame);
    drivers_look_for_new(transfer);
    return has_left;
}
