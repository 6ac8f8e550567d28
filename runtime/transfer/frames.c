#include "runtime/transfer/frames.h"

#include <string.h>
#include <sys/mman.h>

#include "runtime/os/memory.h"
#include "runtime/os/sys.h"
#include "runtime/os/uffd.h"

enum { FIRST_FRAMES = 512, WORD_BITS = 64, RESERVE_FRAMES = 2 * BATCH_PAGES };
enum { OWN_THREAD_PIDFD = -10000 }; /* PIDFD_SELF_THREAD, from Linux 6.15 */

/* Growth in place extends the registration too. */
static int extend(struct transfer *transfer, uint32_t added)
{
    struct frames *frames = &transfer->frames;
    uint64_t bytes = frames->count * PAGE_BYTES, new_bytes = bytes + added * PAGE_BYTES;
    int result = FRAMES_START + new_bytes > OWN_END ? -ENOMEM : memory_extend(FRAMES_START, bytes, new_bytes);
    if (result)
        return result;
    frames->cursor = frames->count;
    frames->count += added;
    frames->taken = array_grow(transfer->pages->allocator, frames->taken, &frames->taken_room,
                               frames->count / WORD_BITS, sizeof *frames->taken);
    return 0;
}

int frames_arm(struct transfer *transfer)
{
    int result = transfer->frames.count ? 0 : extend(transfer, FIRST_FRAMES);
    return result ? result : uffd_arm(transfer->uffd, FRAMES_START, transfer->frames.count * PAGE_BYTES);
}

void frames_disarm(const struct transfer *transfer)
{
    uffd_disarm(transfer->uffd, FRAMES_START, transfer->frames.count * PAGE_BYTES);
}

void frames_unlock(const struct transfer *transfer)
{
    sys_call(SYS_munlock, FRAMES_START, transfer->frames.count * PAGE_BYTES);
}

bool frames_have_spare(struct transfer *transfer, uint32_t count)
{
    struct frames *frames = &transfer->frames;
    for (; frames->strays.count && frames->taken_count + count > frames->count / 2; frames->strays.count--)
        frames_clear(transfer, &frames->strays.items[frames->strays.count - 1], 1);
    /* Half is kept free, so that the frames ahead of the cursor come in long runs. */
    if (frames->taken_count + count > frames->count / 2)
        extend(transfer, frames->count);
    return frames->taken_count + count + RESERVE_FRAMES <= frames->count;
}

static bool is_taken(const struct frames *frames, uint32_t frame)
{
    return frames->taken[frame / WORD_BITS] >> frame % WORD_BITS & 1;
}

static void mark_taken(struct frames *frames, uint32_t frame)
{
    frames->taken[frame / WORD_BITS] |= (uint64_t)1 << frame % WORD_BITS;
    frames->taken_count++;
}

void frames_note_stray(struct transfer *transfer, uint64_t address)
{
    struct frames *frames = &transfer->frames;
    uint64_t frame = (address - FRAMES_START) / PAGE_BYTES;
    if (frame >= frames->count || is_taken(frames, (uint32_t)frame))
        return;
    mark_taken(frames, (uint32_t)frame);
    page_list_add(transfer->pages->allocator, &frames->strays, (uint32_t)frame);
}

uint32_t frames_take(struct transfer *transfer, uint32_t wanted, uint32_t *first)
{
    struct frames *frames = &transfer->frames;
    if (!frames_have_spare(transfer, wanted) && frames->taken_count == frames->count)
        return 0;
    uint32_t at = frames->cursor % frames->count;
    while (is_taken(frames, at))
        at = (at + 1) % frames->count;
    for (*first = at; at - *first < wanted && at < frames->count && !is_taken(frames, at); at++)
        mark_taken(frames, at);
    frames->cursor = at;
    return at - *first;
}

void frames_give_back(struct transfer *transfer, uint32_t frame)
{
    transfer->frames.taken[frame / WORD_BITS] &= ~((uint64_t)1 << frame % WORD_BITS);
    transfer->frames.taken_count--;
}

static uint32_t gather_runs(const uint32_t *numbers, uint32_t count, struct iovec *runs)
{
    uint32_t used = 0;
    for (uint32_t i = 0; i < count; i++)
        if (i && numbers[i] == numbers[i - 1] + 1)
            runs[used - 1].iov_len += PAGE_BYTES;
        else
            runs[used++] = (struct iovec){ (void *)frame_address(numbers[i]), PAGE_BYTES };
    return used;
}

/* The kernel copies through its own mapping of memory. Touching the frames instead would bring them into
 * the TLB, and under a hypervisor into its shadow tables, only to be shot down again. */
void frames_read(const struct transfer *transfer, const uint32_t *numbers, uint32_t count, void *buffer)
{
    struct iovec runs[BATCH_PAGES], whole = { buffer, count * PAGE_BYTES };
    uint32_t used = gather_runs(numbers, count, runs);
    if (sys_gather(transfer->pager_pid, whole, runs, used) == (long)whole.iov_len)
        return;
    for (uint32_t i = 0; i < count; i++)
        memcpy((char *)buffer + i * PAGE_BYTES, (void *)frame_address(numbers[i]), PAGE_BYTES);
}

static void drop_run(const struct transfer *transfer, const struct iovec *run)
{
    if (sys_call(SYS_madvise, run->iov_base, run->iov_len, MADV_DONTNEED) == 0)
        return;
    frames_unlock(transfer);
    long result = sys_call(SYS_madvise, run->iov_base, run->iov_len, MADV_DONTNEED);
    if (result)
        link_die(transfer->link, "the program has unmapped the pager's own memory", result);
}

void frames_clear(struct transfer *transfer, const uint32_t *numbers, uint32_t count)
{
    struct iovec runs[BATCH_PAGES];
    uint32_t used = gather_runs(numbers, count, runs), dropped = 0;
    if (used > 1 && !transfer->frames.lacks_vector_advice) {
        long result = sys_call(SYS_process_madvise, OWN_THREAD_PIDFD, runs, used, MADV_DONTNEED);
        transfer->frames.lacks_vector_advice = result < 0;
        dropped = result == (long)(count * PAGE_BYTES) ? used : 0;
    }
    for (; dropped < used; dropped++)
        drop_run(transfer, &runs[dropped]);
    for (uint32_t i = 0; i < count; i++)
        frames_give_back(transfer, numbers[i]);
}

void frames_discard(struct transfer *transfer, uint32_t frame)
{
    transfer->frames.discarded[transfer->frames.discarded_count++] = frame;
    if (transfer->frames.discarded_count == BATCH_PAGES)
        frames_finish_discards(transfer);
}

void frames_finish_discards(struct transfer *transfer)
{
    frames_clear(transfer, transfer->frames.discarded, transfer->frames.discarded_count);
    transfer->frames.discarded_count = 0;
}

static bool move_back(const struct transfer *transfer, uint32_t frame, uint64_t address, unsigned manner)
{
    if (uffd_move(transfer->uffd, address, frame_address(frame), 1, manner) == 1)
        return true;
    /* Some kernels move the page and then report a failure. */
    if (page_is_present(frame_address(frame)) || !page_is_present(address))
        return false;
    uffd_wake(transfer->uffd, address);
    return true;
}

int frames_restore(struct transfer *transfer, uint32_t frame, uint64_t address, unsigned manner)
{
    /* A move would make it writable. */
    if (transfer->can_move && !(manner & UFFD_PROTECTED) && move_back(transfer, frame, address, manner)) {
        frames_give_back(transfer, frame);
        return 0;
    }
    int result = uffd_fill(transfer->uffd, address, (void *)frame_address(frame), manner);
    frames_clear(transfer, &frame, 1);
    return result;
}
