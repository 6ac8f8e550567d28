/* madvise through a ring would drop only the pages that are mapped, and evicted ones would come back. So:
 *
 * - Advice that may run at once is taken by the gate, as if the program had called madvise, and the kernel is
 *   given the entry with a length of 0.
 * - A discard that must wait for other operations, or may fail, is left to the kernel, and its range is
 *   loaded and pinned until it completes. The pager takes a page that has vanished for zeros. */
#include "preload/calls/rings/submission.h"

#include <string.h>
#include <sys/mman.h>

#include "preload/calls/calls.h"
#include "preload/calls/rings/ledger.h"
#include "preload/calls/rings/operations.h"
#include "preload/gate/program_memory.h"
#include "runtime/os/sys.h"

enum { LINKS = IOSQE_IO_LINK | IOSQE_IO_HARDLINK, SKIPS_COMPLETION = 1 << 6 };
enum { POPULATE_READ = 22, POPULATE_WRITE, DONTNEED_LOCKED, COLLAPSE, GUARD_INSTALL = 102, GUARD_REMOVE };

struct entry_loader {
    struct loader loader;
    struct operation_key key;
    bool is_counted;
};

static void count_once(struct entry_loader *entry)
{
    if (!entry->is_counted)
        ledger_begin(entry->key);
    entry->is_counted = true;
}

static void pin(struct loader *loader, uint64_t start, uint64_t bytes)
{
    struct entry_loader *entry = (struct entry_loader *)loader;
    struct region part;
    if (!load_next_paged(page_floor(start), page_ceiling(start + bytes), &part))
        return;
    count_once(entry);
    ledger_pin(entry->key, start, bytes);
}

static void change(struct submission *submission, uint64_t address, const struct io_uring_sqe *entry,
                   uint32_t length, uint32_t advice)
{
    if (submission->change_count == SUBMISSION_CHANGES)
        gate_give_up("cannot follow an io_uring chain that gives advice more than 128 times", 0);
    struct entry_change *record = &submission->changes[submission->change_count++];
    *record = (struct entry_change){ address, *entry, entry->len, entry->fadvise_advice };
    record->changed.len = length;
    record->changed.fadvise_advice = advice;
    program_write(address, &record->changed, sizeof record->changed);
}

static bool may_run_at_once(const struct ring *ring, const struct io_uring_sqe *entry)
{
    return !(entry->flags & ~(IOSQE_ASYNC | SKIPS_COMPLETION)) && !entry->ioprio && !entry->off &&
           !entry->buf_index && !entry->personality && !entry->splice_fd_in && !ring->has_drained &&
           !(ring->layout.flags & (IORING_SETUP_IOPOLL | IORING_SETUP_R_DISABLED));
}

static void leave_discard_to_kernel(struct loader *loader, uint64_t start, uint64_t bytes, uint32_t advice)
{
    for (struct region part = { .end = start }; load_next_paged(part.end, start + bytes, &part);) {
        if (part.file_distance || advice == GUARD_INSTALL)
            gate_give_up("cannot follow a linked or drained io_uring madvise that installs guards, or drops "
                         "pages of a private file mapping",
                         0);
        /* A later operation may fill the pages that this one drops. */
        if (gate_is_unprivileged())
            loader->is_lost = true;
        else
            load_range(loader, part.start, part.end - part.start, USE_NOT_FOR_CALL);
    }
}

static void prepare_advice(struct submission *submission, struct loader *loader, uint64_t address,
                           const struct io_uring_sqe *entry, bool at_once)
{
    uint32_t advice = entry->fadvise_advice;
    uint64_t start = entry->addr, bytes = page_ceiling(entry->off ? entry->off : entry->len);
    bool discards = advice == MADV_DONTNEED || advice == MADV_FREE || advice == DONTNEED_LOCKED ||
                    advice == GUARD_INSTALL;
    bool populates = advice == POPULATE_READ || advice == POPULATE_WRITE;
    bool is_remembered = advice == MADV_DONTFORK || advice == MADV_DOFORK || advice == MADV_WIPEONFORK ||
                         advice == MADV_KEEPONFORK || advice == GUARD_REMOVE || advice == MADV_HUGEPAGE ||
                         advice == COLLAPSE;
    if (start % PAGE_BYTES || start >= ADDRESS_END || bytes > ADDRESS_END - start)
        return;
    if (populates && gate_is_unprivileged())
        load_range(loader, start, bytes, USE_CALL_WRITES);
    if (!(discards && at_once) && !is_remembered) {
        if (discards)
            leave_discard_to_kernel(loader, start, bytes, advice);
        if (advice == MADV_FREE)
            change(submission, address, entry, entry->len, MADV_DONTNEED);
    } else if (!call_madvise(loader->thread, CALL(SYS_madvise, start, bytes, advice))) {
        if (!entry->off)
            change(submission, address, entry, 0, advice);
    } else if (discards) {
        leave_discard_to_kernel(loader, start, bytes, advice);
    }
}

/* An entry that gives no completion when it succeeds is counted only if something is pinned for it. */
uint32_t submission_prepare(struct submission *submission, struct gate_thread *thread, struct ring *ring,
                            uint32_t most)
{
    const struct io_uring_params *layout = &ring->layout;
    uint32_t head = ring_word(ring, layout->sq_off.head);
    uint32_t count =
        (uint32_t)min_u64(min_u64(ring_word(ring, layout->sq_off.tail) - head, most), layout->sq_entries);
    bool follows_link = false;
    if (ring->counted - head > layout->sq_entries)
        ring->counted = head;
    for (uint32_t position = head; position != head + count; position++) {
        /* The end of a call ends a chain. */
        if (submission->change_count >= SUBMISSION_CHANGES / 2 && !follows_link)
            return position - head;
        struct io_uring_sqe entry;
        uint64_t address = ring_entry(ring, position);
        if (!program_read(&entry, address, sizeof entry))
            continue;
        operations_note_sockets(&entry);
        bool is_new = position - head >= ring->counted - head;
        struct entry_loader loading = { { thread, pin, false }, { ring->id, entry.user_data }, !is_new };
        if (!(entry.flags & SKIPS_COMPLETION))
            count_once(&loading);
        if (is_new && (gate_is_unprivileged() || operations_is_held_read(&entry, ring->is_shared)))
            operations_load(&loading.loader, &entry);
        if (entry.opcode == IORING_OP_MADVISE)
            prepare_advice(submission, &loading.loader, address, &entry,
                           !follows_link && may_run_at_once(ring, &entry));
        if (loading.loader.is_lost) {
            count_once(&loading);
            ledger_expose(loading.key, entry.opcode);
        }
        ring->counted = is_new ? position + 1 : ring->counted;
        ring->has_drained |= entry.flags & IOSQE_IO_DRAIN;
        follows_link = entry.flags & LINKS;
    }
    return count;
}

static void restore(const struct entry_change *record)
{
    struct io_uring_sqe entry = record->changed;
    char found[sizeof entry];
    if (!program_read(found, record->address, sizeof found) ||
        memcmp(found, (const char *)&entry, sizeof found) != 0)
        return;
    entry.len = record->length;
    entry.fadvise_advice = record->advice;
    program_write(record->address, &entry, sizeof entry);
}

void submission_restore(const struct submission *submission)
{
    for (uint32_t i = 0; i < submission->change_count; i++)
        restore(&submission->changes[i]);
}
