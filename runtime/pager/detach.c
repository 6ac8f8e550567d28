/* UFFDIO_MOVE does the whole job, and refuses a page that is pinned for a transfer. It also refuses pages
 * that are not plainly read-write, and older kernels lack it, so there is the copy path of copy_out.c. */
#include "runtime/pager/detach.h"

#include <fcntl.h>
#include <poll.h>
#include <string.h>

#include "runtime/common/move_safety.h"
#include "runtime/pager/copy_out.h"
#include "runtime/pager/lazy_pages.h"
#include "runtime/pager/link.h"
#include "runtime/pager/pages.h"
#include "runtime/pager/shelf.h"
#include "runtime/pager/sys.h"
#include "runtime/pager/uffd.h"

enum { UNOPENED = INT32_MIN, MOVE_TRIES = 4 };

enum attempt { ATTEMPT_DONE, ATTEMPT_BUSY, ATTEMPT_UNSUITED };

static int mounts_file;
static bool moving_is_unsafe;

void detach_start(void)
{
    mounts_file = UNOPENED;
    copy_out_start();
}

int detach_read(uint64_t address, void *buffer)
{
    int result = copy_out_read(address, buffer);
    const void *kept = result == -ENOENT ? lazy_pages_find(pages_find(address)) : NULL;
    if (!kept)
        return result;
    memcpy(buffer, kept, PAGE_BYTES);
    return 0;
}

/* A page that is lazily freed would stay so on the shelf. */
static bool may_move(uint64_t address, uint32_t count)
{
    for (uint32_t i = 0; lazy_pages_count() && i < count; i++)
        if (lazy_pages_find(pages_find(address + i * PAGE_BYTES)))
            return false;
    return uffd_can_move() && !moving_is_unsafe;
}

static bool mounts_have_changed(void)
{
    if (mounts_file == UNOPENED) {
        mounts_file = (int)sys_call(SYS_open, "/proc/thread-self/mounts", O_RDONLY | O_CLOEXEC);
        return true;
    }
    return sys_call(SYS_poll, (&(struct pollfd){ .fd = mounts_file, .events = POLLPRI }), 1, 0) > 0;
}

/* A file system that does not pin may be mounted at any time. Its transfer into one of these pages would have
 * begun before the move, and its mount before that, so looking after the move misses none. */
static bool confirm_move(uint64_t address, uint32_t frame, uint32_t count)
{
    if (run_link.run->settings.evict == EVICT_MOVE || !mounts_have_changed() ||
        !move_safety_unpinning_driver())
        return true;
    moving_is_unsafe = true;
    for (uint32_t i = 0; i < count; i++)
        for (int tries = 0; page_is_present(shelf_address(frame + i)); tries++) {
            long result = uffd_move(address + i * PAGE_BYTES, shelf_address(frame + i), 1);
            if (result < 0 && tries == MOVE_TRIES)
                link_die("a network file system was mounted while a page was leaving; use --evict copy",
                         result);
        }
    return false;
}

uint32_t detach_run(uint64_t address, uint32_t frame, uint32_t count)
{
    if (!may_move(address, count))
        return 0;
    long reported = uffd_move(shelf_address(frame), address, count);
    uint32_t moved = reported > 0 ? (uint32_t)reported : 0;
    /* Some kernels move more than they report. */
    while (moved < count && page_is_present(shelf_address(frame + moved)))
        moved++;
    return moved && confirm_move(address, frame, moved) ? moved : 0;
}

static enum attempt try_move(uint64_t address, uint32_t frame)
{
    for (int tries = 0; tries < MOVE_TRIES; tries++) {
        long result = uffd_move(shelf_address(frame), address, 1);
        if (result == 1 || page_is_present(shelf_address(frame)))
            return confirm_move(address, frame, 1) ? ATTEMPT_DONE : ATTEMPT_UNSUITED;
        if (result != -EAGAIN && (result != -EBUSY || !copy_out_rewrite(address)))
            return ATTEMPT_UNSUITED;
    }
    return ATTEMPT_BUSY;
}

bool detach_page(uint64_t address, uint32_t frame)
{
    enum attempt attempt = may_move(address, 1) ? try_move(address, frame) : ATTEMPT_UNSUITED;
    return attempt == ATTEMPT_UNSUITED ? copy_out(address, frame) : attempt == ATTEMPT_DONE;
}
