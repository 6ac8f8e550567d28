#include "preload/gate/program_memory.h"

#include <sys/mman.h>

#include "runtime/os/sys.h"
#include "runtime/transfer/transfer.h"

bool program_read_text(char *to, uint64_t from, size_t room)
{
    for (size_t done = 0, step; done < room; done += step) {
        step = min_u64(room - done, PAGE_BYTES - (from + done) % PAGE_BYTES);
        if (!program_read(to + done, from + done, step))
            return false;
        for (size_t at = done; at < done + step; at++)
            if (!to[at])
                return true;
    }
    return false;
}

bool program_touch(uint64_t start, uint64_t bytes)
{
    char byte;
    for (uint64_t at = start; at - start < bytes; at = page_floor(at) + PAGE_BYTES)
        if (!program_read(&byte, at, 1))
            return false;
    return true;
}

static bool has_text(uint64_t text)
{
    for (; program_touch(text, 1); text++)
        for (;; text++) {
            if (!*(const volatile char *)text)
                return true;
            if (text % PAGE_BYTES == PAGE_BYTES - 1)
                break;
        }
    return false;
}

bool program_has_list(uint64_t list)
{
    for (uint64_t text = list; text; list += sizeof text)
        if (!program_read(&text, list, sizeof text) || (text && !has_text(text)))
            return false;
    return true;
}

/* A growth in place that can never succeed fails with EFAULT only if the range is not one mapping. */
static bool is_one_mapping(uint64_t start, uint64_t bytes)
{
    return sys_call(SYS_mremap, start, bytes, ADDRESS_END - 2 * PAGE_BYTES) != -EFAULT;
}

uint64_t program_mapping_end(uint64_t start, uint64_t end)
{
    uint64_t inside = start + PAGE_BYTES;
    if (inside == end || is_one_mapping(start, end - start))
        return end;
    while (end - inside > PAGE_BYTES) {
        uint64_t middle = page_floor(inside + (end - inside) / 2);
        *(is_one_mapping(start, middle - start) ? &inside : &end) = middle;
    }
    return inside;
}

void program_touch_readable(uint64_t start, uint64_t bytes)
{
    uint64_t end = page_ceiling(start + bytes);
    for (uint64_t at = page_floor(start); at < end;)
        at = program_touch(at, 1) ? at + PAGE_BYTES : program_mapping_end(at, end);
}

bool program_hold(struct gate_thread *thread, uint64_t start, uint64_t bytes)
{
    if (!bytes || start >= ADDRESS_END)
        return !bytes;
    bytes = min_u64(bytes, ADDRESS_END - start);
    thread_hold(&gate.pager.threads, &thread->record, page_floor(start), page_ceiling(start + bytes));
    bool is_readable = program_touch(start, bytes);
    /* A page that is watched for its first write would still need the pager. */
    if (gate.pager.residency.settings.uses & MEMTIDE_USES_DIRTY &&
        transfer_can_watch_writes(&gate.pager.transfer))
        sys_call(SYS_madvise, page_floor(start), page_ceiling(start + bytes) - page_floor(start),
                 MADV_POPULATE_WRITE);
    return is_readable;
}

/* Victims that had to wait leave here, and not when the pager's timer says, so that a run repeats. */
void program_release(struct gate_thread *thread)
{
    struct thread_record *record = &thread->record;
    if (!record->holds_were_in_the_way) {
        thread_release_holds(&gate.pager.threads, record);
        return;
    }
    gate_lock();
    gate_take_turn();
    thread_release_holds(&gate.pager.threads, record);
    record->holds_were_in_the_way = false;
    if (gate.pager.residency.pages.counts[STANDING_OVERDUE])
        gate_submit(REQUEST(REQUEST_RELEASED, 0));
    gate_unlock();
}
