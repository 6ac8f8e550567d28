#include "preload/gate/program_memory.h"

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

void program_hold(struct gate_thread *thread, uint64_t start, uint64_t bytes)
{
    if (!bytes || start >= ADDRESS_END)
        return;
    bytes = min_u64(bytes, ADDRESS_END - start);
    thread_hold(&gate.pager.threads, &thread->record, page_floor(start), page_ceiling(start + bytes));
    program_touch(start, bytes);
}

void program_release(struct gate_thread *thread)
{
    thread_release_holds(&gate.pager.threads, &thread->record);
}
