#include "runtime/pager/validate.h"

#include "runtime/pager/engine.h"
#include "runtime/pager/link.h"
#include "runtime/pager/pages.h"
#include "runtime/pager/pins.h"
#include "runtime/pager/regions.h"
#include "runtime/pager/resident.h"
#include "runtime/pager/shelf.h"
#include "runtime/pager/uffd.h"

#ifdef MEMTIDE_VALIDATE
enum { ENABLED = 1 };
#else
enum { ENABLED = 0 };
#endif

#define REQUIRE(condition) ((condition) ? (void)0 : link_die("broken invariant: " #condition, 0))

static void validate_page(uint32_t number)
{
    const struct page *page = page_at(number);
    uint64_t address = page_address(number);
    bool in_memory = page->place == PLACE_MAPPED || page->place == PLACE_PARKED;
    REQUIRE(pages_find(address) == number);
    REQUIRE(regions_flags_at(address) & REGION_PAGED);
    REQUIRE(in_memory == (page->standing != STANDING_ABSENT));
    REQUIRE(page->standing != STANDING_VICTIM);
    REQUIRE(!in_memory || pins_cover(number) == (page->standing == STANDING_PINNED));
    REQUIRE(page->standing != STANDING_PINNED || page->place == PLACE_MAPPED);
    REQUIRE(page->listed || (page->standing != STANDING_OVERDUE && page->standing != STANDING_STRANDED));
    REQUIRE(!page->windowed || (page->place == PLACE_MAPPED && page->standing == STANDING_CACHED));
    REQUIRE(!page->windowed || page->older == NO_PAGE || page_at(page->older)->newer == number);
    REQUIRE(!page_is_shelved(page) || page_is_present(shelf_address(page->frame)));
    /* The loader may have reused a module's addresses before the pager hears of it. */
    REQUIRE(page->place == PLACE_MAPPED || !page_is_present(address) ||
            regions_flags_at(address) & REGION_STATIC);
}

void validate_pager(void)
{
    static uint64_t calls;
    if (!ENABLED)
        return;
    REQUIRE(!engine_victims.count);
    REQUIRE(page_table.counts[STANDING_CACHED] <= resident_limit_pages());
    REQUIRE(run_link.member->charged_pages == pages_resident());
    /* The walk costs a system call a page, so its turn comes less often as they grow. */
    if (++calls < page_table.end / 8)
        return;
    calls = 0;
    uint64_t counts[STANDINGS] = { 0 };
    for (uint32_t page = 0; page < page_table.end; page++)
        if (page_at(page)->place != PLACE_FREE) {
            validate_page(page);
            counts[page_at(page)->standing]++;
        }
    for (int standing = 0; standing < STANDINGS; standing++)
        REQUIRE(counts[standing] == page_table.counts[standing]);
}
