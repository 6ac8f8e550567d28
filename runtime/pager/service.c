#include "runtime/pager/service.h"

#include "runtime/os/uffd.h"
#include "runtime/pager/actions.h"
#include "runtime/pager/exposure.h"
#include "runtime/pager/inherit.h"
#include "runtime/pager/lifetime.h"
#include "runtime/pager/mapping.h"
#include "runtime/pager/rights.h"
#include "runtime/residency/evict.h"
#include "runtime/residency/pins.h"
#include "runtime/residency/prefetch.h"
#include "runtime/residency/residency.h"
#include "runtime/residency/resident.h"
#include "runtime/transfer/transfer.h"

static void ask_supervisor(struct pager *pager, struct message *message)
{
    evict_flush(&pager->residency);
    resident_fit(&pager->residency);
    actions_publish(pager);
    if (message->kind == MESSAGE_PHASE && pager->residency.settings.uses)
        remote_policy_set_phase(&pager->remote_policy, &pager->link, &pager->residency, message);
    link_ask(&pager->link, message, NULL);
    actions_obey_share(pager);
}

static void ask_to_measure(struct pager *pager)
{
    link_ask(&pager->link, &(struct message){ .kind = MESSAGE_MEASURE }, NULL);
}

/* The process is about to dump its core, so the tables need not follow, and nothing counts as a fault. */
static void load_all(struct pager *pager)
{
    const struct page_table *table = &pager->residency.pages;
    FOR_PAGES_IN (at, table, 0, ADDRESS_END)
        if (page_at(table, at.page)->place != PLACE_MAPPED && page_at(table, at.page)->touched)
            transfer_map(&pager->transfer, &at.page, 1);
    FOR_REGIONS_IN (part, &pager->residency.regions, 0, ADDRESS_END)
        for (uint64_t at = part.start; part.file_distance && at < part.end; at += PAGE_BYTES)
            if (!page_is_present(at))
                uffd_copy(pager->transfer.uffd, at, (const void *)(at + part.file_distance), 1);
}

static void forget_pages_past_file_end(struct pager *pager)
{
    for (struct page_list *list = &pager->past_file_end; list->count; list->count--) {
        uint32_t page = list->items[list->count - 1];
        uint64_t address = page_address(&pager->residency.pages, page);
        if (residency_page(&pager->residency, page)->place != PLACE_FREE)
            mapping_add(pager, (struct region){ address, address + PAGE_BYTES, REGION_FOREIGN, 0 }, 0);
    }
}

long service_perform(struct pager *pager, const struct request *request)
{
    struct residency *residency = &pager->residency;
    const uint64_t *value = request->value;
    const struct region region = { value[0], value[1], (uint32_t)value[2], value[4] };
    if (!request_is_for_log(request->kind)) {
        evict_spare(residency, NO_PAGE);
        forget_pages_past_file_end(pager);
    }
    /* No further fault may come to carry the allocator's last blocks. */
    if (pager->sampler.blocks && (request->kind == REQUEST_FORK || request->kind == REQUEST_LEAVE)) {
        journal_sample_allocation(&pager->journal, 0);
        journal_publish(&pager->journal);
    }
    switch (request->kind) {
    case REQUEST_MAPPED:
        return mapping_add(pager, region, (uint8_t)value[3]);
    case REQUEST_ADOPT:
        return mapping_adopt(pager, region, (uint8_t)value[3]);
    case REQUEST_UNMAPPED:
        mapping_remove(pager, value[0], value[1]);
        break;
    case REQUEST_MOVED:
        mapping_move(pager, value[0], value[1], value[2], value[3], value[4]);
        break;
    case REQUEST_ADVISED:
        pager->has_lent |= (value[3] & REGION_LENT) != 0;
        if (value[2])
            residency_discard(residency, value[0], value[1]);
        if (value[3] || value[4])
            regions_mark(&residency->regions, value[0], value[1], (uint32_t)value[3], (uint32_t)value[4]);
        break;
    case REQUEST_LOCKED_ALL:
        mapping_lock_all(pager, (int)value[0]);
        break;
    case REQUEST_MODULES:
        journal_note_modules(&pager->journal);
        break;
    case REQUEST_FORKED:
        link_notify(&pager->link, MESSAGE_FORKED, value[0], value[1]);
        break;
    case REQUEST_PIN:
        pins_change(residency, value[0], value[1], (enum pin_change)value[2]);
        break;
    case REQUEST_LOAD_PINNED:
        prefetch_pinned(residency, value[0], value[1]);
        break;
    case REQUEST_WILL_NEED:
        prefetch_range(residency, value[0], value[1]);
        break;
    case REQUEST_DONE_WITH:
        resident_dismiss(residency, value[0], value[1]);
        break;
    case REQUEST_RELEASED:
        evict_hasten_retry(residency);
        evict_retry_if_due(residency);
        break;
    case REQUEST_EXPOSE:
        exposure_change(pager, value[0]);
        break;
    case REQUEST_LOAD_ALL:
        load_all(pager);
        break;
    case REQUEST_ASK:
        ask_supervisor(pager, (struct message *)value[0]);
        break;
    case REQUEST_RIGHTS:
        rights_follow(pager, (const struct credentials *)value[0]);
        break;
    case REQUEST_CONFINE:
        rights_confine(pager, value[0]);
        break;
    case REQUEST_EXEC:
        ask_to_measure(pager);
        lifetime_expect_exec(pager);
        break;
    case REQUEST_NOTE:
        journal_publish(&pager->journal);
        link_ask(&pager->link, (struct message *)value[0], NULL);
        break;
    case REQUEST_ALLOCATION:
        journal_sample_allocation(&pager->journal, (uint32_t)value[0]);
        journal_publish(&pager->journal);
        break;
    case REQUEST_FORK:
        return (long)inherit_prepare_fork(pager);
    case REQUEST_RETIRE:
        return (long)inherit_prepare_restart(pager);
    case REQUEST_MEASURE:
    case REQUEST_LEAVE:
        ask_to_measure(pager);
        break;
    }
    return 0;
}
