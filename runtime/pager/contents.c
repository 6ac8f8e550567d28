/* Pages are mapped writable, because a write fault to learn that a page is dirty costs as much as the
 * fault that loaded it. A page is clean if its checksum is that of its slot and, since a checksum proves
 * nothing, its bytes are too. */
#include "runtime/pager/contents.h"

#include <string.h>

#include "runtime/pager/backing.h"
#include "runtime/pager/checksum.h"
#include "runtime/pager/journal.h"
#include "runtime/pager/link.h"
#include "runtime/pager/pages.h"
#include "runtime/pager/shelf.h"
#include "runtime/pager/slots.h"

enum { PAGE_WORDS = PAGE_BYTES / sizeof(uint64_t), LANES = 4 };

static _Alignas(PAGE_BYTES) uint64_t batch[BATCH_PAGES][PAGE_WORDS], old_copy[PAGE_WORDS];
static bool reported;

static bool is_zero(const uint64_t *words)
{
    for (size_t i = 0; i < PAGE_WORDS; i += LANES)
        if (words[i] | words[i + 1] | words[i + 2] | words[i + 3])
            return false;
    return true;
}

/* Frees the page's slot unless it holds these very bytes. */
static bool needs_writing(struct page *page, const uint64_t *words)
{
    bool zero = is_zero(words);
    uint32_t sum = zero ? 0 : checksum_page(words);
    if (!zero && page->slot != NO_SLOT && sum == page->checksum && backing_read(page->slot, old_copy, 1) &&
        !memcmp(old_copy, words, PAGE_BYTES))
        return false;
    slots_free(page->slot);
    page->slot = NO_SLOT;
    page->checksum = sum;
    return !zero;
}

static void report_failure(const char *text, int32_t error)
{
    run_link.run->store_errors++;
    if (reported)
        return;
    reported = true;
    struct message message = { .kind = MESSAGE_STORE_ERROR, .status = error };
    channel_set_text(&message, text);
    link_tell(&message, -1);
}

/* The pages' bytes lie at the start of the batch. Gives how many were written. */
static uint32_t write_pages(const uint32_t *pages, uint32_t count)
{
    uint32_t done = 0;
    while (done < count) {
        uint32_t slot, run = slots_take(count - done, &slot);
        if (!run) {
            report_failure("it is full (raise --store-limit, or give it more room)", 0);
            break;
        }
        if (!backing_write(slot, batch[done], run)) {
            int32_t error;
            const char *text = backing_failure(&error);
            report_failure(text, error);
            while (run--)
                slots_free(slot + run);
            break;
        }
        for (uint32_t i = 0; i < run; i++, done++) {
            page_at(pages[done])->slot = slot + i;
            page_at(pages[done])->place = PLACE_STORED;
        }
    }
    return done;
}

bool contents_save(const uint32_t *pages, uint32_t count)
{
    uint32_t frames[BATCH_PAGES] = { 0 }, dirty[BATCH_PAGES] = { 0 }, dirty_count = 0, emptied = 0;
    for (uint32_t i = 0; i < count; i++)
        frames[i] = page_at(pages[i])->frame;
    shelf_read(frames, count, batch);
    for (uint32_t i = 0; i < count; i++) {
        if (!needs_writing(page_at(pages[i]), batch[i])) {
            page_at(pages[i])->place = PLACE_STORED;
            continue;
        }
        if (dirty_count != i)
            memcpy(batch[dirty_count], batch[i], PAGE_BYTES);
        dirty[dirty_count++] = pages[i];
    }
    uint32_t written = write_pages(dirty, dirty_count);
    if (written)
        journal_value(EVENT_WRITEBACK, written);
    for (uint32_t i = 0; i < count; i++)
        if (page_at(pages[i])->place == PLACE_STORED)
            frames[emptied++] = frames[i];
    shelf_clear(frames, emptied);
    return written == dirty_count;
}

static _Noreturn void die_unreadable(void)
{
    static const char lead[] = "a page cannot be read back from the store: ";
    static char text[sizeof lead + sizeof((struct store_call *)NULL)->text];
    int32_t error;
    const char *cause = backing_failure(&error);
    memcpy(text, lead, sizeof lead - 1);
    memcpy(text + sizeof lead - 1, cause, sizeof text - sizeof lead);
    if (!*cause)
        text[sizeof lead - 3] = 0;
    link_die(text, error);
}

const char *contents_load(const uint32_t *pages, uint32_t count)
{
    for (uint32_t at = 0, run; at < count; at += run) {
        uint32_t slot = page_at(pages[at])->slot;
        run = 1;
        if (slot == NO_SLOT) {
            memset(batch[at], 0, PAGE_BYTES);
            continue;
        }
        while (at + run < count && page_at(pages[at + run])->slot == slot + run)
            run++;
        if (!backing_read(slot, batch[at], run))
            die_unreadable();
        for (uint32_t i = at; i < at + run; i++)
            if (checksum_page(batch[i]) != page_at(pages[i])->checksum)
                link_die("a page from the store fails its checksum: the store has lost or changed it", 0);
    }
    return (const char *)batch;
}
