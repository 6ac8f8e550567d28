#include "runtime/pager/inherit.h"

#include "runtime/pager/budget.h"
#include "runtime/pager/engine.h"
#include "runtime/pager/evict.h"
#include "runtime/pager/journal.h"
#include "runtime/pager/layout.h"
#include "runtime/pager/link.h"
#include "runtime/pager/pages.h"
#include "runtime/pager/pins.h"
#include "runtime/pager/progress.h"
#include "runtime/pager/regions.h"
#include "runtime/pager/resident.h"
#include "runtime/pager/slots.h"
#include "runtime/pager/sys.h"
#include "runtime/pager/uffd.h"
#include "runtime/pager/window.h"

static uint64_t obtain_ticket(enum message_kind kind)
{
    uint64_t charged_pages = pages_resident();
    struct message message = { .kind = kind, .value = { charged_pages } };
    slots_freeze();
    journal_publish();
    budget_hand_over(charged_pages);
    link_ask(&message, NULL);
    return message.value[0];
}

/* The child's pages are charged from the start, because the pager cannot see a shared page being copied.
 * Where there is no room for them twice, the parent evicts first, and both share what it wrote. */
uint64_t inherit_prepare_fork(void)
{
    evict_flush();
    budget_settle();
    /* The charge is kept throughout, or another process would take the room as it is made. */
    uint64_t resident = pages_resident(), spare = budget_charge(resident);
    if (resident > spare)
        resident_squeeze(max_u64(resident + spare, min_u64(2 * resident, budget_fair_pages())) / 2);
    budget_insist(pages_resident());
    return obtain_ticket(MESSAGE_FORK);
}

uint64_t inherit_prepare_restart(void)
{
    evict_flush();
    budget_settle();
    uint64_t ticket = obtain_ticket(MESSAGE_RETIRE);
    FOR_REGIONS_IN (part, 0, ADDRESS_END)
        if (part.flags & REGION_PAGED)
            uffd_disarm(part.start, part.end - part.start);
    return ticket;
}

static int arm_regions(void)
{
    FOR_REGIONS_IN (part, 0, ADDRESS_END) {
        int result = part.flags & REGION_PAGED ? uffd_arm(part.start, part.end - part.start) : 0;
        /* A range that was unmapped unseen may hold anything now, and is no loss. */
        if (result && (result != -EINVAL || !(part.flags & REGION_STATIC)))
            return result;
    }
    return 0;
}

static void adopt(uint32_t page)
{
    window_remove(page);
    engine_request(page);
    pages_set_standing(page, STANDING_CACHED);
    page_at(page)->prefetched = false;
    journal_page(EVENT_ADOPT, page, 0);
    if (pins_cover(page))
        resident_pin(page);
    window_add(page);
}

int inherit_take_over(void)
{
    int result = arm_regions();
    if (result)
        return result;
    progress_reset();
    /* The old policy gives the order; pages that it did not hold, and all of a plug-in's, go by number. */
    struct page_list order = engine_victims;
    engine_victims = (struct page_list){ 0 };
    for (uint32_t page = 0, left = (uint32_t)pages_resident(); left; page++)
        if (page_at(page)->standing != STANDING_ABSENT && page_at(page)->standing != STANDING_VICTIM) {
            pages_set_standing(page, STANDING_VICTIM);
            page_list_add(&order, page);
            left--;
        }
    resident_start(order.count);
    for (uint32_t i = 0; i < order.count; i++)
        if (page_at(order.items[i])->standing == STANDING_VICTIM)
            adopt(order.items[i]);
    memory_reallocate(order.items, order.room * sizeof *order.items, 0);
    return 0;
}
