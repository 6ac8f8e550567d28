#include "runtime/pager/validate.h"

#include "runtime/os/uffd.h"
#include "runtime/residency/invariants.h"
#include "runtime/transfer/frames.h"

#ifdef MEMTIDE_VALIDATE
enum { ENABLED = 1 };
#else
enum { ENABLED = 0 };
#endif

#define REQUIRE(condition) report(pager, (condition) ? NULL : "broken invariant: " #condition)

static void report(struct pager *pager, const char *broken)
{
    if (broken)
        link_die(&pager->link, broken, 0);
}

void validate_pager(struct pager *pager)
{
    if (!ENABLED)
        return;
    const struct page_table *table = &pager->residency.pages;
    report(pager, invariants_of_counts(&pager->residency));
    REQUIRE(pager->link.member->charged_pages == pages_resident(table));
    /* The walk costs a system call a page, so its turn comes less often as they grow. */
    if (++pager->validations < table->end / 8)
        return;
    pager->validations = 0;
    report(pager, invariants_of_pages(&pager->residency));
    FOR_PAGES_IN (at, table, 0, ADDRESS_END) {
        const struct page *page = page_at(table, at.page);
        REQUIRE(!page_is_in_frame(page) || page_is_present(frame_address(page->frame)));
        REQUIRE(page->place == PLACE_MAPPED || !page_is_present(at.next - PAGE_BYTES));
    }
}
