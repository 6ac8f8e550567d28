#include "runtime/link/budget.h"

#include "runtime/os/sys.h"

/* Longer than the supervisor waits for a frozen process. */
#define PATIENCE_NS (3 * NS_PER_SECOND)
#define NAP_NS (100 * NS_PER_US)

static struct run_area *run_of(const struct budget *budget)
{
    return budget->journal->link->run;
}

static struct member_area *member_of(const struct budget *budget)
{
    return budget->journal->link->member;
}

void budget_start(struct budget *budget, struct journal *journal)
{
    budget->journal = journal;
    budget->epoch = budget->alive_pages = 0;
    budget->charged_pages = member_of(budget)->charged_pages;
    budget_refresh(budget);
}

bool budget_has_news(const struct budget *budget)
{
    return member_of(budget)->epoch != budget->epoch;
}

bool budget_refresh(struct budget *budget)
{
    uint64_t latest = member_of(budget)->epoch;
    if (latest == budget->epoch)
        return false;
    budget->epoch = latest;
    budget->share_pages = member_of(budget)->share_pages;
    return true;
}

void budget_obeyed(const struct budget *budget)
{
    member_of(budget)->obeyed_epoch = budget->epoch;
}

uint64_t budget_free_pages(const struct budget *budget)
{
    return excess_u64(run_of(budget)->gate_pages, run_of(budget)->resident_pages);
}

uint64_t budget_fair_pages(const struct budget *budget)
{
    return run_of(budget)->capacity_pages / max_u64(run_of(budget)->members, 1);
}

static void record_charge(struct budget *budget, uint64_t pages)
{
    budget->charged_pages = pages;
    member_of(budget)->charged_pages = pages;
}

uint64_t budget_charge(struct budget *budget, uint64_t pages)
{
    struct run_area *run = run_of(budget);
    uint64_t missing = excess_u64(pages_resident(budget->journal->pages) + pages, budget->charged_pages),
             total = run->resident_pages, granted;
    do
        granted = min_u64(missing, excess_u64(run->gate_pages, total));
    while (granted && !atomic_compare_exchange_weak(&run->resident_pages, &total, total + granted));
    if (granted) {
        record_charge(budget, budget->charged_pages + granted);
        atomic_raise(&run->peak_resident_pages, total + granted);
    }
    return excess_u64(pages, missing - granted);
}

static void force_charge(struct budget *budget, uint64_t pages)
{
    struct run_area *run = run_of(budget);
    uint64_t added = pages - budget->charged_pages,
             total = atomic_fetch_add(&run->resident_pages, added) + added;
    record_charge(budget, pages);
    atomic_raise(&run->peak_resident_pages, total);
}

static void note_overrun(const struct budget *budget)
{
    struct run_area *run = run_of(budget);
    uint64_t used = run->settings.per_process ? budget->charged_pages : run->resident_pages;
    uint64_t over = excess_u64(used, run->capacity_pages);
    /* In this order: the supervisor says that it is shrinking before it lowers the capacity. */
    if (over && !run->shrinking)
        atomic_raise(&run->over_capacity_pages, over);
}

static bool others_can_give_way(const struct budget *budget, uint64_t pages)
{
    const struct run_area *run = run_of(budget);
    uint64_t others = run->members - 1ULL;
    return run->resident_pages > budget->charged_pages &&
           pages_resident(budget->journal->pages) + pages + others * FLOOR_PAGES <= run->capacity_pages;
}

void budget_insist(struct budget *budget, uint64_t pages)
{
    uint64_t start_ns = link_time_ns(budget->journal->link);
    while (budget_charge(budget, pages) < pages) {
        uint64_t now_ns = link_time_ns(budget->journal->link);
        if (now_ns - start_ns > PATIENCE_NS)
            budget->impatient_until_ns = now_ns + 4 * PATIENCE_NS;
        if (now_ns < budget->impatient_until_ns || !others_can_give_way(budget, pages)) {
            force_charge(budget, pages_resident(budget->journal->pages) + pages);
            note_overrun(budget);
            break;
        }
        if (!member_of(budget)->awaited_pages) {
            member_of(budget)->awaited_pages = pages;
            journal_publish(budget->journal);
            link_notify(budget->journal->link, MESSAGE_WAKE, 0, 0);
        }
        sys_call(SYS_nanosleep, &(struct timespec){ .tv_nsec = NAP_NS });
    }
    member_of(budget)->awaited_pages = 0;
}

void budget_hand_over(struct budget *budget, uint64_t pages)
{
    record_charge(budget, budget->charged_pages - pages);
}

void budget_settle(struct budget *budget)
{
    uint64_t resident = pages_resident(budget->journal->pages), alive = pages_alive(budget->journal->pages);
    bool grows = resident > budget->charged_pages;
    if (resident != budget->charged_pages)
        force_charge(budget, resident);
    if (grows || (run_of(budget)->settings.per_process && resident > budget->share_pages))
        note_overrun(budget);
    if (alive != budget->alive_pages) {
        uint64_t added = alive - budget->alive_pages;
        atomic_raise(&run_of(budget)->peak_paged_pages,
                     atomic_fetch_add(&run_of(budget)->paged_pages, added) + added);
        budget->alive_pages = alive;
        member_of(budget)->paged_pages = alive;
    }
}
