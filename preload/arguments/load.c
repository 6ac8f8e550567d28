#include "preload/arguments/load.h"

#include <sys/socket.h>

#include "preload/gate/program_memory.h"

bool load_next_paged(uint64_t start, uint64_t end, struct region *part)
{
    gate_lock();
    bool found = false;
    for (; !found && regions_first_in(gate_regions(), start, end, part); start = part->end)
        found = part->flags & REGION_PAGED;
    gate_unlock();
    return found;
}

static void keep(struct loader *loader, uint64_t start, uint64_t bytes)
{
    if (loader->keep)
        loader->keep(loader, start, bytes);
    else
        program_hold(loader->thread, start, bytes);
}

/* Touching a short range costs less than asking whether it is paged. */
void load_range(struct loader *loader, uint64_t start, uint64_t bytes, enum call_use use)
{
    if (start < PAGE_BYTES || start >= ADDRESS_END || !bytes)
        return;
    uint64_t end = start + min_u64(bytes, ADDRESS_END - start);
    loader->thread->record.call_use = gate_is_unprivileged() ? use : USE_NOT_FOR_CALL;
    if (bytes <= PAGE_BYTES)
        keep(loader, start, end - start);
    else
        for (struct region part = { .end = page_floor(start) };
             load_next_paged(part.end, page_ceiling(end), &part);)
            keep(loader, part.start, part.end - part.start);
}

bool load_copy(struct loader *loader, void *to, uint64_t from, size_t bytes)
{
    load_range(loader, from, bytes, USE_CALL_READS);
    return program_read(to, from, bytes);
}

void load_text(struct loader *loader, uint64_t start, uint64_t most_bytes)
{
    char piece[128];
    for (uint64_t at = start, step; at - start < most_bytes; at += step) {
        step = sizeof piece - at % sizeof piece;
        if (at == start || at % PAGE_BYTES == 0)
            load_range(loader, at, 1, USE_CALL_READS);
        if (!program_read(piece, at, step))
            return;
        for (uint64_t i = 0; i < step; i++)
            if (!piece[i])
                return;
    }
}

void load_address(struct loader *loader, uint64_t address, uint64_t length)
{
    socklen_t room;
    if (load_copy(loader, &room, length, sizeof room))
        load_range(loader, address, min_u64(room, sizeof(struct sockaddr_storage)), USE_CALL_WRITES);
}

void load_vector(struct loader *loader, uint64_t vector, uint64_t count, uint64_t most_bytes,
                 enum call_use use)
{
    struct iovec part;
    if ((count = (uint32_t)count) > IOV_MAX)
        return;
    load_range(loader, vector, count * sizeof part, USE_CALL_READS);
    for (uint64_t i = 0; i < count && program_read(&part, vector + i * sizeof part, sizeof part); i++) {
        uint64_t bytes = part.iov_len < ADDRESS_END ? min_u64(part.iov_len, most_bytes) : 0;
        load_range(loader, (uint64_t)part.iov_base, bytes, use);
        most_bytes -= bytes;
    }
}

void load_message(struct loader *loader, uint64_t header, enum call_use use)
{
    struct msghdr message;
    if (!load_copy(loader, &message, header, sizeof message))
        return;
    load_range(loader, (uint64_t)message.msg_name,
               min_u64(message.msg_namelen, sizeof(struct sockaddr_storage)), use);
    load_range(loader, (uint64_t)message.msg_control, min_u64(message.msg_controllen, INT32_MAX), use);
    load_vector(loader, (uint64_t)message.msg_iov, message.msg_iovlen, INT32_MAX, use);
}

uint64_t load_most_bytes(void)
{
    enum { SHARE_FRACTION = 4, MOST_PAGES = 1 << 18 };
    uint64_t share_pages = *(const volatile uint64_t *)&gate.pager.residency.share_pages;
    return min_u64(max_u64(share_pages, FLOOR_PAGES) / SHARE_FRACTION, MOST_PAGES) * PAGE_BYTES;
}
