#include "runtime/pager/inherit.h"

#include "runtime/pager/exposure.h"
#include "runtime/pager/mapping.h"
#include "runtime/residency/evict.h"
#include "runtime/residency/policy.h"
#include "runtime/residency/residency.h"
#include "runtime/residency/resident.h"
#include "runtime/transfer/frames.h"
#include "runtime/transfer/slots.h"

static uint64_t obtain_ticket(struct pager *pager, enum message_kind kind)
{
    uint64_t charged_pages = pages_resident(&pager->residency.pages);
    struct message message = { .kind = kind, .value = { charged_pages } };
    frames_finish_discards(&pager->transfer);
    slots_freeze(&pager->transfer);
    journal_publish(&pager->journal);
    budget_hand_over(&pager->budget, charged_pages);
    link_ask(&pager->link, &message, NULL);
    return message.value[0];
}

/* The child's pages are charged from the start, because the pager cannot see a shared page being copied.
 * Where there is no room for them twice, the parent evicts first, and both share what it wrote. */
uint64_t inherit_prepare_fork(struct pager *pager)
{
    struct residency *residency = &pager->residency;
    struct budget *budget = &pager->budget;
    evict_flush(residency);
    budget_settle(budget);
    /* The charge is kept throughout, or another process would take the room as it is made. */
    uint64_t resident = pages_resident(&residency->pages), spare = budget_charge(budget, resident);
    if (resident > spare)
        resident_squeeze(residency,
                         max_u64(resident + spare, min_u64(2 * resident, budget_fair_pages(budget))) / 2);
    budget_insist(budget, pages_resident(&residency->pages));
    return obtain_ticket(pager, MESSAGE_FORK);
}

uint64_t inherit_prepare_restart(struct pager *pager)
{
    evict_flush(&pager->residency);
    budget_settle(&pager->budget);
    uint64_t ticket = obtain_ticket(pager, MESSAGE_RETIRE);
    mapping_disarm_all(pager);
    frames_disarm(&pager->transfer);
    return ticket;
}

int inherit_take_over(struct pager *pager, bool forked)
{
    policy_drain(&pager->residency);
    if (forked)
        mapping_enter_child(pager);
    mapping_announce_inherited(pager);
    int result = mapping_arm_all(pager);
    if (!result)
        residency_start(&pager->residency);
    if (!result)
        exposure_take_over(pager, forked);
    return result;
}
