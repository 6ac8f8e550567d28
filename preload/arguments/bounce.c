#include "preload/arguments/bounce.h"

#include <sys/mman.h>

#include "preload/gate/program_memory.h"
#include "runtime/os/sys.h"

enum { ADVICE_POPULATE_WRITE = 23, MOST_RESIDENT_PAGES = 256, KEPT_PAGES = 4 };

static uint64_t start_of(const struct iovec *part)
{
    return page_floor((uint64_t)part->iov_base);
}

static uint64_t end_of(const struct iovec *part)
{
    return part->iov_len ? page_ceiling((uint64_t)part->iov_base + part->iov_len) : start_of(part);
}

static bool is_resident(const struct iovec *part)
{
    unsigned char present[MOST_RESIDENT_PAGES] = { 0 };
    uint64_t bytes = end_of(part) - start_of(part);
    if (bytes > sizeof present * PAGE_BYTES || sys_call(SYS_mincore, start_of(part), bytes, present))
        return false;
    for (uint64_t page = 0; page < bytes / PAGE_BYTES; page++)
        if (!(present[page] & 1))
            return false;
    return true;
}

/* The kernel must refuse a wrong pointer before anything is lost. Populating loads nothing: it gives EFAULT
 * for a missing page, and another error where the mapping forbids writing. */
static bool can_be_written(const struct iovec *part)
{
    uint64_t end = end_of(part);
    if ((uint64_t)part->iov_base >= ADDRESS_END || part->iov_len >= ADDRESS_END - (uint64_t)part->iov_base)
        return false;
    for (struct region paged = { .end = start_of(part) }; load_next_paged(paged.end, end, &paged);)
        if (paged.flags & REGION_GUARDED)
            return false;
    for (uint64_t at = start_of(part); at < end; at = program_mapping_end(at, end)) {
        long result = sys_call(SYS_madvise, at, PAGE_BYTES, ADVICE_POPULATE_WRITE);
        if (result && result != -EFAULT)
            return false;
    }
    return true;
}

static uint64_t total_bytes(const struct iovec *parts, uint32_t count)
{
    uint64_t bytes = 0;
    for (uint32_t i = 0; i < count; i++)
        bytes += parts[i].iov_len;
    return bytes;
}

bool bounce_is_worth_it(const struct iovec *parts, uint32_t count)
{
    uint64_t bytes = total_bytes(parts, count);
    struct region paged;
    /* The more threads are holding, the less each may add. */
    bool may_hold = (bytes + PAGE_BYTES) * (gate.pager.threads.holders + 1) <= load_most_bytes() + PAGE_BYTES;
    if (!bytes || (may_hold && bytes <= PAGE_BYTES))
        return false;
    for (const struct iovec *part = parts; part < parts + count; part++)
        if (load_next_paged(start_of(part), end_of(part), &paged) && !(may_hold && is_resident(part)))
            return true;
    return false;
}

bool bounce_begin(struct loader *loader, const struct iovec *parts, uint32_t count, struct iovec *own)
{
    bool bounces = bounce_is_worth_it(parts, count);
    for (uint32_t i = 0; bounces && i < count; i++)
        bounces = can_be_written(&parts[i]);
    char *room = bounces ? gate_scratch(loader->thread, total_bytes(parts, count) + PAGE_BYTES) : NULL;
    /* O_DIRECT must find the same alignment. */
    for (uint64_t i = 0, at = count ? (uint64_t)parts->iov_base % PAGE_BYTES : 0; i < count;
         at += parts[i++].iov_len)
        if (room)
            own[i] = (struct iovec){ room + at, parts[i].iov_len };
        else
            load_range(loader, (uint64_t)parts[i].iov_base, parts[i].iov_len, USE_CALL_WRITES);
    return room;
}

static void drop_pages(const struct gate_thread *thread, const void *start, uint64_t bytes)
{
    uint64_t first =
                 max_u64(page_floor((uint64_t)start), (uint64_t)thread->scratch + KEPT_PAGES * PAGE_BYTES),
             end = page_ceiling((uint64_t)start + bytes);
    if (first < end)
        sys_call(SYS_madvise, first, end - first, MADV_DONTNEED);
}

bool bounce_end(struct loader *loader, const struct iovec *parts, uint32_t count, const struct iovec *own,
                uint64_t filled_bytes)
{
    struct gate_thread *thread = loader->thread;
    bool written = true;
    uint64_t done = 0;
    thread->record.call_use = USE_CALL_WRITES;
    for (uint32_t i = 0; i < count && done < filled_bytes; i++) {
        uint64_t bytes = min_u64(parts[i].iov_len, filled_bytes - done);
        written = written && (!bytes || program_write((uint64_t)parts[i].iov_base, own[i].iov_base, bytes));
        done += bytes;
    }
    drop_pages(thread, own->iov_base, done);
    /* Address space counts against the program's limit. */
    if (thread->scratch_bytes > 2 * MOST_RESIDENT_PAGES * PAGE_BYTES)
        gate_free_scratch(thread);
    return written;
}
