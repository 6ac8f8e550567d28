#include "runtime/pager/exposure.h"

#include "runtime/os/sys.h"
#include "runtime/pager/fault.h"
#include "runtime/pager/mapping.h"
#include "runtime/residency/evict.h"
#include "runtime/residency/residency.h"
#include "runtime/residency/resident.h"

static bool is_mapped(const struct residency *residency, uint64_t address)
{
    uint32_t page = pages_find(&residency->pages, address);
    return page != NO_PAGE && residency_page(residency, page)->place == PLACE_MAPPED;
}

static void load(struct pager *pager, uint64_t address)
{
    if (is_mapped(&pager->residency, address))
        return;
    journal_begin(&pager->journal, pager->mailbox.thread);
    fault_serve(pager, &(struct fault){ .address = address, .thread = pager->mailbox.thread });
}

/* A page that is lazily freed may vanish, and only the pager has its bytes then. */
static void disarm_around_lazy_pages(const struct pager *pager, uint64_t start, uint64_t end)
{
    const struct page_list *lazy = &pager->transfer.lazy.pages;
    for (uint64_t stop; start < end; start = stop + PAGE_BYTES) {
        stop = end;
        for (uint32_t i = 0; i < lazy->count; i++) {
            uint64_t address = page_address(&pager->residency.pages, lazy->items[i]);
            stop = address >= start ? min_u64(stop, address) : stop;
        }
        if (start < stop)
            uffd_disarm(pager->transfer.uffd, start, stop - start);
    }
}

/* A view of a file stays armed, since the kernel would fill it with zeros. */
void exposure_extend(struct pager *pager)
{
    if (!pager->exposures)
        return;
    FOR_REGIONS_IN (part, &pager->residency.regions, 0, ADDRESS_END)
        if (part.flags & REGION_PAGED && !part.file_distance)
            disarm_around_lazy_pages(pager, part.start, part.end);
        else if (part.file_distance && !(part.flags & REGION_GUARDED))
            for (uint64_t at = part.start; at < part.end; at += PAGE_BYTES)
                load(pager, at);
}

static void begin(struct pager *pager)
{
    const struct page_table *table = &pager->residency.pages;
    FOR_PAGES_IN (at, table, 0, ADDRESS_END)
        if (page_at(table, at.page)->touched)
            load(pager, at.next - PAGE_BYTES);
    exposure_extend(pager);
}

/* What was read ahead to such a place meanwhile was zeros, and is out of date. */
static void adopt_new_pages(struct residency *residency, uint64_t start, uint64_t end)
{
    unsigned char present[PAGE_BYTES] = { 0 };
    for (uint64_t count; start < end; start += count * PAGE_BYTES) {
        count = min_u64((end - start) / PAGE_BYTES, sizeof present);
        if (sys_call(SYS_mincore, start, count * PAGE_BYTES, present))
            continue;
        for (uint64_t i = 0, at = start; i < count; i++, at += PAGE_BYTES) {
            if (!(present[i] & 1) || is_mapped(residency, at))
                continue;
            uint32_t page = pages_find(&residency->pages, at);
            if (page != NO_PAGE && residency_page(residency, page)->touched)
                resident_discard(residency, page);
            residency_adopt(residency, at);
        }
    }
}

static void end(struct pager *pager)
{
    int result = mapping_arm_all(pager);
    if (result)
        link_die(&pager->link, "cannot page the process's memory again after a system call", result);
    FOR_REGIONS_IN (part, &pager->residency.regions, 0, ADDRESS_END)
        if (part.flags & REGION_PAGED && !part.file_distance)
            adopt_new_pages(&pager->residency, part.start, part.end);
    pager->exposures = 0;
    evict_spare(&pager->residency, NO_PAGE);
    evict_hasten_retry(&pager->residency);
    evict_retry_if_due(&pager->residency);
}

void exposure_change(struct pager *pager, bool begins)
{
    if (begins && !pager->exposures++)
        begin(pager);
    else if (!begins && pager->exposures == 1)
        end(pager);
    else if (!begins && pager->exposures)
        pager->exposures--;
}

void exposure_take_over(struct pager *pager, bool forked)
{
    if (forked && pager->exposures)
        end(pager);
    exposure_extend(pager);
}
