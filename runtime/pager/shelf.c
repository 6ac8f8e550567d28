#include "runtime/pager/shelf.h"

#include <string.h>
#include <sys/mman.h>
#include <sys/uio.h>

#include "runtime/pager/link.h"
#include "runtime/pager/memory.h"
#include "runtime/pager/sys.h"
#include "runtime/pager/uffd.h"

enum { FIRST_FRAMES = 512, WORD_BITS = 64, RESERVE_FRAMES = 2 * BATCH_PAGES };
enum { OWN_THREAD_PIDFD = -10000 }; /* PIDFD_SELF_THREAD, from Linux 6.15 */

static uint64_t *taken;
static uint32_t taken_room, frame_count, taken_count, cursor;
static uint32_t discarded[BATCH_PAGES], discarded_count;
static struct page_list strays;
static long own_thread;
static bool lacks_vector_advice;

static int map_range(uint64_t start, uint64_t bytes)
{
    long result =
        memory_map(start, bytes, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE | MAP_FIXED_NOREPLACE, -1);
    if (sys_failed(result))
        return (int)result;
    sys_call(SYS_munlock, start, bytes);
    result = uffd_arm(start, bytes);
    if (result)
        sys_call(SYS_munmap, start, bytes);
    return (int)result;
}

static int extend(uint32_t frames)
{
    if (shelf_address(frame_count) + frames * PAGE_BYTES > HEAP_START)
        return -ENOMEM;
    int result = map_range(shelf_address(frame_count), frames * PAGE_BYTES);
    if (result)
        return result;
    cursor = frame_count;
    frame_count += frames;
    taken = memory_grow(taken, &taken_room, frame_count / WORD_BITS, sizeof *taken);
    return 0;
}

int shelf_arm(void)
{
    own_thread = sys_call(SYS_gettid);
    int result = frame_count ? uffd_arm(DOORBELL_START, DOORBELL_PAGES * PAGE_BYTES)
                             : map_range(DOORBELL_START, DOORBELL_PAGES * PAGE_BYTES);
    if (result)
        return result;
    return frame_count ? uffd_arm(SHELF_START, frame_count * PAGE_BYTES) : extend(FIRST_FRAMES);
}

void shelf_disarm(void)
{
    uffd_disarm(SHELF_START, frame_count * PAGE_BYTES);
    uffd_disarm(DOORBELL_START, DOORBELL_PAGES * PAGE_BYTES);
}

void shelf_unlock(void)
{
    sys_call(SYS_munlock, DOORBELL_START, DOORBELL_PAGES * PAGE_BYTES);
    sys_call(SYS_munlock, SHELF_START, frame_count * PAGE_BYTES);
}

bool shelf_has_spare(uint32_t frames)
{
    for (; strays.count && taken_count + frames > frame_count / 2; strays.count--)
        shelf_clear(&strays.items[strays.count - 1], 1);
    /* Half is kept free, so that the frames ahead of the cursor come in long runs. */
    if (taken_count + frames > frame_count / 2)
        extend(frame_count);
    return taken_count + frames + RESERVE_FRAMES <= frame_count;
}

static bool is_taken(uint32_t frame)
{
    return taken[frame / WORD_BITS] >> frame % WORD_BITS & 1;
}

static void mark_taken(uint32_t frame)
{
    taken[frame / WORD_BITS] |= (uint64_t)1 << frame % WORD_BITS;
    taken_count++;
}

void shelf_note_stray(uint64_t address)
{
    uint64_t frame = (address - SHELF_START) / PAGE_BYTES;
    if (frame >= frame_count || is_taken((uint32_t)frame))
        return;
    mark_taken((uint32_t)frame);
    page_list_add(&strays, (uint32_t)frame);
}

uint32_t shelf_take(uint32_t wanted, uint32_t *first)
{
    if (!shelf_has_spare(wanted) && taken_count == frame_count)
        return 0;
    for (cursor %= frame_count; is_taken(cursor);)
        cursor = (cursor + 1) % frame_count;
    *first = cursor;
    for (; cursor - *first < wanted && cursor < frame_count && !is_taken(cursor); cursor++)
        mark_taken(cursor);
    return cursor - *first;
}

void shelf_give_back(uint32_t frame)
{
    taken[frame / WORD_BITS] &= ~((uint64_t)1 << frame % WORD_BITS);
    taken_count--;
}

static uint32_t gather_runs(const uint32_t *frames, uint32_t count, struct iovec *runs)
{
    uint32_t used = 0;
    for (uint32_t i = 0; i < count; i++)
        if (i && frames[i] == frames[i - 1] + 1)
            runs[used - 1].iov_len += PAGE_BYTES;
        else
            runs[used++] = (struct iovec){ (void *)shelf_address(frames[i]), PAGE_BYTES };
    return used;
}

/* The kernel copies through its own mapping of memory. Touching the frames instead would bring them into
 * the TLB, and under a hypervisor into its shadow tables, only to be shot down again. */
void shelf_read(const uint32_t *frames, uint32_t count, void *buffer)
{
    struct iovec runs[BATCH_PAGES], whole = { buffer, count * PAGE_BYTES };
    uint32_t used = gather_runs(frames, count, runs);
    if (sys_call(SYS_process_vm_readv, own_thread, &whole, 1, runs, used) == (long)whole.iov_len)
        return;
    for (uint32_t i = 0; i < count; i++)
        memcpy((char *)buffer + i * PAGE_BYTES, (void *)shelf_address(frames[i]), PAGE_BYTES);
}

static void drop_run(const struct iovec *run)
{
    if (sys_call(SYS_madvise, run->iov_base, run->iov_len, MADV_DONTNEED) == 0)
        return;
    shelf_unlock();
    long result = sys_call(SYS_madvise, run->iov_base, run->iov_len, MADV_DONTNEED);
    if (result)
        link_die("the program has unmapped the pager's own memory", result);
}

void shelf_clear(const uint32_t *frames, uint32_t count)
{
    struct iovec runs[BATCH_PAGES];
    uint32_t used = gather_runs(frames, count, runs), dropped = 0;
    if (used > 1 && !lacks_vector_advice) {
        long result = sys_call(SYS_process_madvise, OWN_THREAD_PIDFD, runs, used, MADV_DONTNEED);
        lacks_vector_advice = result < 0;
        dropped = result == (long)(count * PAGE_BYTES) ? used : 0;
    }
    for (; dropped < used; dropped++)
        drop_run(&runs[dropped]);
    for (uint32_t i = 0; i < count; i++)
        shelf_give_back(frames[i]);
}

void shelf_discard(uint32_t frame)
{
    discarded[discarded_count++] = frame;
    if (discarded_count == BATCH_PAGES)
        shelf_finish_discards();
}

void shelf_finish_discards(void)
{
    shelf_clear(discarded, discarded_count);
    discarded_count = 0;
}

static bool move_back(uint32_t frame, uint64_t address)
{
    if (uffd_move(address, shelf_address(frame), 1) == 1)
        return true;
    /* Some kernels move the page and then report a failure. */
    if (page_is_present(shelf_address(frame)) || !page_is_present(address))
        return false;
    uffd_wake(address);
    return true;
}

void shelf_restore(uint32_t frame, uint64_t address)
{
    if (uffd_can_move() && move_back(frame, address)) {
        shelf_give_back(frame);
        return;
    }
    uffd_fill(address, (void *)shelf_address(frame));
    shelf_clear(&frame, 1);
}
