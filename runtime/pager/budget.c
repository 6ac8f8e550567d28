#include "runtime/pager/budget.h"

#include "runtime/pager/journal.h"
#include "runtime/pager/link.h"
#include "runtime/pager/pages.h"
#include "runtime/pager/sys.h"

/* Longer than the supervisor waits for a frozen process. */
#define PATIENCE_NS (3 * NS_PER_SECOND)
#define NAP_NS (100 * NS_PER_US)

static uint64_t share_pages, epoch, charged_pages, alive_pages, impatient_until_ns;

void budget_start(void)
{
    epoch = alive_pages = 0;
    charged_pages = run_link.member->charged_pages;
    budget_refresh();
}

bool budget_has_news(void)
{
    return run_link.member->epoch != epoch;
}

bool budget_refresh(void)
{
    uint64_t latest = run_link.member->epoch;
    if (latest == epoch)
        return false;
    epoch = latest;
    share_pages = run_link.member->share_pages;
    return true;
}

void budget_obeyed(void)
{
    run_link.member->obeyed_epoch = epoch;
}

uint64_t budget_share_pages(void)
{
    return share_pages;
}

uint64_t budget_free_pages(void)
{
    return excess_u64(run_link.run->gate_pages, run_link.run->resident_pages);
}

uint64_t budget_fair_pages(void)
{
    return run_link.run->capacity_pages / max_u64(run_link.run->members, 1);
}

static void record_charge(uint64_t pages)
{
    charged_pages = pages;
    run_link.member->charged_pages = pages;
}

uint64_t budget_charge(uint64_t pages)
{
    struct run_area *run = run_link.run;
    uint64_t missing = excess_u64(pages_resident() + pages, charged_pages), total = run->resident_pages,
             granted;
    do
        granted = min_u64(missing, excess_u64(run->gate_pages, total));
    while (granted && !atomic_compare_exchange_weak(&run->resident_pages, &total, total + granted));
    if (granted) {
        record_charge(charged_pages + granted);
        atomic_raise(&run->peak_resident_pages, total + granted);
    }
    return excess_u64(pages, missing - granted);
}

static void force_charge(uint64_t pages)
{
    struct run_area *run = run_link.run;
    uint64_t added = pages - charged_pages, total = atomic_fetch_add(&run->resident_pages, added) + added;
    record_charge(pages);
    atomic_raise(&run->peak_resident_pages, total);
}

static void note_overrun(void)
{
    struct run_area *run = run_link.run;
    uint64_t used = run->settings.per_process ? charged_pages : run->resident_pages;
    uint64_t over = excess_u64(used, run->capacity_pages);
    /* In this order: the supervisor says that it is shrinking before it lowers the capacity. */
    if (over && !run->shrinking)
        atomic_raise(&run->over_capacity_pages, over);
}

static bool others_can_give_way(uint64_t pages)
{
    const struct run_area *run = run_link.run;
    uint64_t others = run->members - 1ULL;
    return run->resident_pages > charged_pages &&
           pages_resident() + pages + others * FLOOR_PAGES <= run->capacity_pages;
}

void budget_insist(uint64_t pages)
{
    uint64_t start_ns = link_time_ns();
    while (budget_charge(pages) < pages) {
        uint64_t now_ns = link_time_ns();
        if (now_ns - start_ns > PATIENCE_NS)
            impatient_until_ns = now_ns + 4 * PATIENCE_NS;
        if (now_ns < impatient_until_ns || !others_can_give_way(pages)) {
            force_charge(pages_resident() + pages);
            note_overrun();
            break;
        }
        if (!run_link.member->awaited_pages) {
            run_link.member->awaited_pages = pages;
            journal_publish();
            link_notify(MESSAGE_WAKE, 0, 0);
        }
        sys_call(SYS_nanosleep, &(struct timespec){ .tv_nsec = NAP_NS });
    }
    run_link.member->awaited_pages = 0;
}

void budget_hand_over(uint64_t pages)
{
    record_charge(charged_pages - pages);
}

void budget_settle(void)
{
    uint64_t resident = pages_resident(), alive = pages_alive();
    bool grows = resident > charged_pages;
    if (resident != charged_pages)
        force_charge(resident);
    if (grows || (run_link.run->settings.per_process && resident > share_pages))
        note_overrun();
    if (alive != alive_pages) {
        uint64_t added = alive - alive_pages;
        atomic_raise(&run_link.run->peak_paged_pages,
                     atomic_fetch_add(&run_link.run->paged_pages, added) + added);
        alive_pages = alive;
        run_link.member->paged_pages = alive;
    }
}
