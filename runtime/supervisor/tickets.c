#include "runtime/supervisor/tickets.h"

#include <stdlib.h>

#include "runtime/supervisor/run.h"
#include "runtime/supervisor/watches.h"

/* For a child whose pid is not known. One that comes later than this is ended, with a message. */
#define PATIENCE_NS (30 * NS_PER_SECOND)

struct ticket {
    struct ticket *next;
    uint64_t number;
    uint64_t issued_ns;
    pid_t child;
    struct inheritance inheritance;
};

static struct ticket *tickets;
static uint64_t last_number, charged_pages;

static struct ticket **find(uint64_t number)
{
    struct ticket **link = &tickets;
    while (*link && (*link)->number != number)
        link = &(*link)->next;
    return link;
}

uint64_t tickets_issue(const struct inheritance *inheritance)
{
    struct ticket *ticket = must_allocate(1, sizeof *ticket);
    *ticket = (struct ticket){ tickets, ++last_number, run_time_ns(), 0, *inheritance };
    tickets = ticket;
    charged_pages += inheritance->charged_pages;
    return last_number;
}

bool tickets_redeem(uint64_t number, struct inheritance *inheritance)
{
    struct ticket **link = find(number), *ticket = *link;
    if (!ticket)
        return false;
    *inheritance = ticket->inheritance;
    charged_pages -= inheritance->charged_pages;
    *link = ticket->next;
    free(ticket);
    return true;
}

void tickets_cancel(uint64_t number)
{
    struct inheritance inheritance;
    if (!tickets_redeem(number, &inheritance))
        return;
    run.area->resident_pages -= inheritance.charged_pages;
    extents_release_all(&inheritance.holdings);
}

void tickets_note_child(uint64_t number, pid_t pid)
{
    struct ticket *ticket = *find(number);
    if (!ticket)
        return;
    ticket->child = pid;
    watches_add(pid);
}

void tickets_tend(void)
{
    for (struct ticket *ticket = tickets, *next; ticket; ticket = next) {
        next = ticket->next;
        if (ticket->child ? !watches_find(ticket->child) : run_time_ns() - ticket->issued_ns > PATIENCE_NS)
            tickets_cancel(ticket->number);
    }
}

bool tickets_outstanding(void)
{
    return tickets;
}

uint64_t tickets_charged_pages(void)
{
    return charged_pages;
}
