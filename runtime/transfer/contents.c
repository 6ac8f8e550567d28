/* Pages are mapped writable, because a write fault to learn that a page is dirty costs as much as the
 * fault that loaded it. A page is clean if its checksum is that of its slot and, since a checksum proves
 * nothing, its bytes are too. */
#include "runtime/transfer/contents.h"

#include <string.h>

#include "runtime/transfer/frames.h"
#include "runtime/transfer/slots.h"
#include "runtime/transfer/store_io.h"
#include "runtime/x86_64/checksum.h"

enum { LANES = 4 };

static bool is_zero(const uint64_t *words)
{
    for (size_t i = 0; i < PAGE_WORDS; i += LANES)
        if (words[i] | words[i + 1] | words[i + 2] | words[i + 3])
            return false;
    return true;
}

/* Frees the page's slot unless it holds these very bytes. */
static bool needs_writing(struct transfer *transfer, struct page *page, const uint64_t *words)
{
    bool zero = is_zero(words);
    uint32_t sum = zero ? 0 : checksum_page(words);
    if (!zero && page->slot != NO_SLOT && sum == page->checksum &&
        store_io_read(transfer, page->slot, transfer->old_copy, 1) &&
        !memcmp(transfer->old_copy, words, PAGE_BYTES))
        return false;
    slots_free(transfer, page->slot);
    page->slot = NO_SLOT;
    page->checksum = sum;
    return !zero;
}

static void report_failure(struct transfer *transfer, const char *text, int32_t error)
{
    transfer->link->run->store_errors++;
    if (transfer->failure_reported)
        return;
    transfer->failure_reported = true;
    struct message message = { .kind = MESSAGE_STORE_ERROR, .status = error };
    channel_set_text(&message, text);
    link_tell(transfer->link, &message, -1);
}

/* The pages' bytes lie at the start of the batch. Gives how many were written. */
static uint32_t write_pages(struct transfer *transfer, const uint32_t *pages, uint32_t count)
{
    uint32_t done = 0;
    while (done < count) {
        uint32_t slot, run = slots_take(transfer, count - done, &slot);
        if (!run) {
            report_failure(transfer, "it is full (raise --store-limit, or give it more room)", 0);
            break;
        }
        if (!store_io_write(transfer, slot, transfer->batch[done], run)) {
            int32_t error;
            const char *text = store_io_failure(transfer, &error);
            report_failure(transfer, text, error);
            while (run--)
                slots_free(transfer, slot + run);
            break;
        }
        for (uint32_t i = 0; i < run; i++, done++) {
            page_at(transfer->pages, pages[done])->slot = slot + i;
            page_at(transfer->pages, pages[done])->place = PLACE_STORED;
        }
    }
    return done;
}

bool contents_save(struct transfer *transfer, const uint32_t *pages, uint32_t count)
{
    uint32_t frames[BATCH_PAGES] = { 0 }, dirty[BATCH_PAGES] = { 0 }, dirty_count = 0, emptied = 0;
    for (uint32_t i = 0; i < count; i++)
        frames[i] = page_at(transfer->pages, pages[i])->frame;
    frames_read(transfer, frames, count, transfer->batch);
    for (uint32_t i = 0; i < count; i++) {
        if (!needs_writing(transfer, page_at(transfer->pages, pages[i]), transfer->batch[i])) {
            page_at(transfer->pages, pages[i])->place = PLACE_STORED;
            continue;
        }
        if (dirty_count != i)
            memcpy(transfer->batch[dirty_count], transfer->batch[i], PAGE_BYTES);
        dirty[dirty_count++] = pages[i];
    }
    uint32_t written = write_pages(transfer, dirty, dirty_count);
    if (written)
        journal_event(transfer->journal, EVENT_WRITEBACK, NO_PAGE, written, 0);
    for (uint32_t i = 0; i < count; i++)
        if (page_at(transfer->pages, pages[i])->place == PLACE_STORED)
            frames[emptied++] = frames[i];
    frames_clear(transfer, frames, emptied);
    return written == dirty_count;
}

static _Noreturn void die_unreadable(struct transfer *transfer)
{
    static const char lead[] = "a page cannot be read back from the store: ";
    char text[sizeof lead + sizeof((struct store_call *)NULL)->text];
    int32_t error;
    const char *cause = store_io_failure(transfer, &error);
    memcpy(text, lead, sizeof lead - 1);
    memcpy(text + sizeof lead - 1, cause, sizeof text - sizeof lead);
    if (!*cause)
        text[sizeof lead - 3] = 0;
    link_die(transfer->link, text, error);
}

const char *contents_load(struct transfer *transfer, const uint32_t *pages, uint32_t count)
{
    for (uint32_t at = 0, run; at < count; at += run) {
        uint32_t slot = page_at(transfer->pages, pages[at])->slot;
        run = 1;
        if (slot == NO_SLOT) {
            memset(transfer->batch[at], 0, PAGE_BYTES);
            continue;
        }
        while (at + run < count && page_at(transfer->pages, pages[at + run])->slot == slot + run)
            run++;
        if (!store_io_read(transfer, slot, transfer->batch[at], run))
            die_unreadable(transfer);
        for (uint32_t i = at; i < at + run; i++)
            if (checksum_page(transfer->batch[i]) != page_at(transfer->pages, pages[i])->checksum)
                link_die(transfer->link,
                         "a page from the store fails its checksum: the store has lost or changed it", 0);
    }
    return (const char *)transfer->batch;
}
