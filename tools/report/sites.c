#include "tools/report/sites.h"

#include <stdlib.h>

#include "runtime/base/escape.h"
#include "runtime/log/fields.h"
#include "tools/sim/room.h"

static struct site *site_at(struct sites *sites, uint32_t site)
{
    sites->all = room_for(site, sites->all, &sites->room, sizeof *sites->all);
    return &sites->all[site];
}

/* New data has had no time to go cold, so the figures are those of the last census near the site's peak. */
static void close_census(struct site *site)
{
    site->most_bytes = max_u64(site->most_bytes, site->counted_bytes);
    if (site->counted_bytes >= site->most_bytes - site->most_bytes / 10) {
        site->bytes = site->counted_bytes;
        site->cold_bytes = site->counted_cold_bytes;
    }
    site->counted_bytes = site->counted_cold_bytes = 0;
}

void sites_add_holding(struct sites *sites, const struct log_note *note)
{
    uint32_t stack = stacks_index(sites->stacks, (uint32_t)note->number[1]);
    struct site *site = site_at(sites, stacks_site(sites->stacks, stack));
    if (site->census != note->number[0])
        close_census(site);
    site->census = note->number[0];
    site->counted_bytes += note->number[2];
    site->counted_cold_bytes += note->number[3];
}

static void sum_sites(struct sites *sites, enum weight weight, struct ledger *ranked, struct ledger *shutdown)
{
    const struct cost *costs = sites->by_stack.costs;
    for (uint32_t stack = 0; stack < sites->by_stack.room; stack++) {
        if (!cost_weight(&costs[stack], WEIGHT_FAULTS) && !cost_weight(&costs[stack], weight))
            continue;
        uint32_t site = stacks_site(sites->stacks, stack), *heaviest = &site_at(sites, site)->heaviest_stack;
        struct cost *sum = ledger_account(stacks_is_shutdown(sites->stacks, stack) ? shutdown : ranked, site);
        if (*heaviest == NO_STACK ||
            cost_weight(&costs[stack], weight) > cost_weight(&costs[*heaviest], weight))
            *heaviest = stack;
        sum->first_touches += costs[stack].first_touches;
        sum->refaults += costs[stack].refaults;
        sum->stall_ns += costs[stack].stall_ns;
    }
}

static json_t *describe_code(const struct sites *sites, uint32_t site)
{
    uint32_t stack = sites->all[site].heaviest_stack;
    struct stack_view view = stacks_view(sites->stacks, stack);
    const char *name = stacks_site_name(sites->stacks, site);
    const struct symbol *symbol = view.count ? view.symbols[view.site] : &(struct symbol){ .function = name };
    return json_pack("{s:o, s:o, s:o?, s:o?, s:o}", "name", escape_json(name), "function",
                     escape_json(symbol->function), "file", symbol->file ? escape_json(symbol->file) : NULL,
                     "line", symbol->line ? field_count(symbol->line) : NULL, "stack",
                     stacks_chain_json(sites->stacks, stack));
}

static json_t *describe(void *context, uint32_t site)
{
    struct sites *sites = context;
    json_t *row = describe_code(sites, site);
    if (sites->shows_holdings) {
        close_census(&sites->all[site]);
        json_object_set_new(row, "bytes", field_count(sites->all[site].bytes));
        json_object_set_new(row, "cold_bytes", field_count(sites->all[site].cold_bytes));
    }
    return row;
}

json_t *sites_rank(struct sites *sites, enum weight weight, size_t limit)
{
    struct ledger ranked = { 0 }, shutdown = { 0 };
    sum_sites(sites, weight, &ranked, &shutdown);
    json_t *rows = ledger_rank(&ranked, weight, limit, describe, sites);
    json_t *last = ledger_rank(&shutdown, weight, limit, describe, sites);
    json_array_extend(rows, last);
    json_decref(last);
    ledger_free(&ranked);
    ledger_free(&shutdown);
    return rows;
}

void sites_free(struct sites *sites)
{
    ledger_free(&sites->by_stack);
    free(sites->all);
}
