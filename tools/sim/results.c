#include "tools/sim/results.h"

#include <inttypes.h>
#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "runtime/base/figure.h"
#include "runtime/base/size.h"
#include "runtime/capacity/schedule.h"
#include "runtime/plugin/policy_load.h"
#include "tools/sim/ranking.h"

struct view {
    const struct results *results;
    uint64_t window_pages;
    uint64_t *curve_pages;
    char augment[48];
};

static struct value text_value(const char *text)
{
    return (struct value){ VALUE_TEXT, .text = text };
}

static struct value count_value(uint64_t count)
{
    return (struct value){ count == SIZE_UNLIMITED ? VALUE_UNLIMITED : VALUE_COUNT, .count = count };
}

static struct value real_value(double real)
{
    return (struct value){ isfinite(real) ? VALUE_REAL : VALUE_UNLIMITED, .real = real };
}

static struct value ratio_value(double part, double whole)
{
    return whole > 0 ? real_value(part / whole) : (struct value){ .kind = VALUE_ABSENT };
}

bool results_is_recorded_policy(const struct log_run *run, const char *name)
{
    char path[PATH_MAX];
    return !strcmp(name, run->policy) || (realpath(name, path) && !strcmp(path, run->policy));
}

static bool is_as_recorded(const struct results *results, const char *name)
{
    const char *options = results->arguments->policy_options.text;
    return results_is_recorded_policy(results->run, name) &&
           (!*options || !strcmp(options, results->run->policy_options));
}

static bool is_recorded_capacity(const struct results *results, const struct plan *plan)
{
    const struct log_facts *facts = &results->facts;
    bool same_memories = results->arguments->trace.per_process || facts->active_processes <= 1;
    if (plan->kind == PLAN_OWN)
        return same_memories;
    return plan->kind == PLAN_CONSTANT && same_memories && facts->min_share_pages == plan->capacity_pages &&
           facts->max_share_pages == plan->capacity_pages;
}

/* Then the log itself has the answer. */
static bool predicts_recorded_run(const struct results *results, const struct trial *trial)
{
    const struct log_run *run = results->run;
    if (!run || !trial->live || !is_as_recorded(results, trial->contender->name) ||
        !is_recorded_capacity(results, trial->plan) || results->setup->seed != run->seed || run->readahead)
        return false;
    const struct window_option *window = &trial->live->window;
    return window->mode == run->window_mode && window->pages == run->window_pages &&
           window->millionths == run->window_millionths;
}

static const char *accuracy(const struct results *results, const struct trial *trial)
{
    if (!results->run)
        return "exact";
    if (!trial->contender->policy)
        return "bound";
    if (trial->live)
        return predicts_recorded_run(results, trial) ? "exact" : "estimate";
    bool repeats_run = is_as_recorded(results, trial->contender->name) &&
                       is_recorded_capacity(results, trial->plan) &&
                       trial->tally.faults == results->facts.faults;
    return repeats_run ? "exact" : "estimate";
}

static bool is_below_window(const struct view *view, const struct trial *trial)
{
    const struct plan *plan = trial->plan;
    if (strcmp(accuracy(view->results, trial), "estimate") != 0 || plan->kind == PLAN_OWN)
        return false;
    if (plan->kind == PLAN_RENT)
        return trial->tally.held < (double)view->window_pages * (double)trial->tally.requests;
    return view->window_pages >
           (plan->kind == PLAN_CONSTANT ? plan->capacity_pages : schedule_least_pages(plan->schedule));
}

/* A prediction, cut down to what is certain and widened where the log says nothing. */
static struct tally settled_tally(const struct view *view, const struct trial *trial)
{
    const struct log_facts *facts = &view->results->facts;
    struct tally tally = trial->tally;
    if (!trial->live) {
        tally.faults_low = tally.faults_high = tally.faults;
    } else if (predicts_recorded_run(view->results, trial)) {
        tally.faults = tally.faults_low = tally.faults_high = facts->faults;
        tally.soft_faults = facts->soft_faults;
    } else if (view->results->run && is_below_window(view, trial)) {
        tally.faults_low = 0;
        tally.faults_high = SIZE_UNLIMITED;
    } else if (tally.unbounded) {
        tally.faults_high = SIZE_UNLIMITED;
    }
    tally.faults_low = max_u64(tally.faults_low, min_u64(facts->first_touches, tally.faults));
    return tally;
}

static bool simulates_prefetches(const struct trial *trial)
{
    const struct memtide_policy *policy = trial->contender->policy;
    return policy && policy->uses & MEMTIDE_USES_PREFETCH && !trial->has_prefetches;
}

static struct policy_counters counters_of(const struct trial *trial)
{
    const struct memtide_policy *policy = trial->contender->policy;
    struct policy_counters counters = { .count = policy && !trial->live ? policy_counter_count(policy) : 0 };
    for (size_t i = 0; i < counters.count; i++) {
        snprintf(counters.items[i].name, sizeof counters.items[i].name, "%s", policy->counters[i]);
        counters.items[i].value = trial->tally.counters[i];
    }
    return counters;
}

static void fill_basics(const struct view *view, const struct trial *trial, struct value *values)
{
    static const char *const sources[] = {
        [PLAN_OWN] = "trace", [PLAN_CONSTANT] = "constant", [PLAN_SCHEDULE] = "schedule", [PLAN_RENT] = "rent"
    };
    const struct tally settled = settled_tally(view, trial), *tally = &settled;
    uint64_t first_touches =
        min_u64(excess_u64(view->results->facts.first_touches, tally->first_touches_saved), tally->faults);
    values[FIELD_POLICY] = text_value(trial->contender->name);
    values[FIELD_CAPACITY_SOURCE] = text_value(sources[trial->plan->kind]);
    if (trial->plan->kind == PLAN_CONSTANT)
        values[FIELD_CAPACITY_PAGES] = count_value(trial->plan->capacity_pages);
    if (trial->plan->kind == PLAN_SCHEDULE)
        values[FIELD_SCHEDULE] = text_value(trial->plan->spec);
    values[FIELD_MEAN_CAPACITY_PAGES] =
        ratio_value(tally->unlimited ? INFINITY : tally->held, (double)tally->requests);
    values[FIELD_REQUESTS] = count_value(tally->requests);
    values[FIELD_FAULTS] = count_value(tally->faults);
    values[FIELD_FIRST_TOUCHES] = count_value(first_touches);
    values[FIELD_REFAULTS] = count_value(tally->faults - first_touches);
    values[FIELD_MISS_RATIO] = ratio_value((double)tally->faults, (double)tally->requests);
    if (view->results->arguments->live) {
        values[FIELD_FAULTS_LOW] = count_value(tally->faults_low);
        values[FIELD_FAULTS_HIGH] = count_value(tally->faults_high);
    }
    if (trial->live)
        values[FIELD_SOFT_FAULTS] = count_value(tally->soft_faults);
    else if (view->results->tells_writes)
        values[FIELD_WRITEBACKS] = count_value(tally->writebacks);
    if (view->results->run && values[FIELD_WRITEBACKS].kind)
        values[FIELD_ALL_WRITES_SEEN] =
            (struct value){ VALUE_FLAG, .flag = view->results->run->sees_all_writes };
    if (simulates_prefetches(trial))
        values[FIELD_PREFETCHED] = count_value(tally->prefetched);
    values[FIELD_ACCURACY] = text_value(accuracy(view->results, trial));
    if (view->results->run)
        values[FIELD_BELOW_WINDOW] = (struct value){ VALUE_FLAG, .flag = is_below_window(view, trial) };
}

/* The trial of LFD under the same plan, or NULL. */
static const struct trial *lfd_beside(const struct results *results, size_t index)
{
    size_t group = results->arguments->contenders.count;
    const struct trial *first = &results->setup->trials[index - index % group];
    for (const struct trial *trial = first; trial < first + group; trial++)
        if (!trial->contender->policy)
            return trial;
    return NULL;
}

static double optimal_cost(const struct results *results)
{
    const struct rental_optimum *optimum = results->setup->optimum;
    return rental_cost(results->arguments->prices, optimum->faults, optimum->held);
}

static void get_trial_row(const void *context, size_t index, struct row *row)
{
    const struct view *view = context;
    const struct results *results = view->results;
    const struct trial *trial = &results->setup->trials[index], *lfd = lfd_beside(results, index);
    const struct tally *tally = &trial->tally;
    fill_basics(view, trial, row->values);
    row->counters = counters_of(trial);
    /* A prediction has no rival, and LFD's own capacities would be others. */
    if (lfd && !(trial->live && lfd->has_rival)) {
        uint64_t lfd_faults = trial->has_rival ? tally->rival_faults : lfd->tally.faults;
        row->values[FIELD_LFD_FAULTS] = count_value(lfd_faults);
        row->values[FIELD_RATIO_TO_LFD] =
            ratio_value((double)row->values[FIELD_FAULTS].count, (double)lfd_faults);
    }
    if (results->arguments->has_augment)
        row->values[FIELD_AUGMENT] = text_value(view->augment);
    if (results->arguments->has_prices) {
        double cost =
            rental_cost(results->arguments->prices, tally->faults, tally->unlimited ? INFINITY : tally->held);
        row->values[FIELD_COST] = real_value(cost);
        row->values[FIELD_OPTIMAL_COST] = real_value(optimal_cost(results));
        row->values[FIELD_RATIO_TO_OPTIMUM] = ratio_value(cost, optimal_cost(results));
    }
}

static void get_curve_row(const void *context, size_t index, struct row *row)
{
    const struct view *view = context;
    const struct curve *curve = view->results->setup->curve;
    struct contender lru = view->results->arguments->contenders.items[0];
    struct plan plan = { PLAN_CONSTANT, .capacity_pages = view->curve_pages[index] };
    struct trial trial = { &lru, &plan, .tally.requests = curve_requests(curve) };
    trial.tally.faults = curve_faults(curve, plan.capacity_pages);
    trial.tally.writebacks = curve_writebacks(curve, plan.capacity_pages);
    trial.tally.held = (double)plan.capacity_pages * (double)trial.tally.requests;
    trial.tally.unlimited = plan.capacity_pages == SIZE_UNLIMITED;
    fill_basics(view, &trial, row->values);
}

/* Those asked for; or else 1, 2, 3, 4, 6, 8, 12... for people, and every change of the faults for programs.
 */
static size_t choose_curve_points(struct view *view)
{
    const struct arguments *arguments = view->results->arguments;
    const struct curve *curve = view->results->setup->curve;
    uint64_t enough = curve_enough_pages(curve);
    size_t count = arguments->capacities.count;
    view->curve_pages = must_allocate(count ? count : enough, sizeof *view->curve_pages);
    memcpy(view->curve_pages, arguments->capacities.pages, count * sizeof *view->curve_pages);
    for (uint64_t pages = 1; !arguments->capacities.count && pages <= enough; pages++) {
        bool wanted = arguments->style == OUTPUT_TABLE
                          ? pages >> __builtin_ctzll(pages) <= 3
                          : curve_faults(curve, pages) != curve_faults(curve, pages - 1);
        if (wanted || pages == 1 || pages == enough)
            view->curve_pages[count++] = pages;
    }
    return count;
}

static bool any_row_is(const struct rows *rows, const char *wanted)
{
    for (size_t i = 0; i < rows->count; i++) {
        struct row row = { 0 };
        rows->get(rows->context, i, &row);
        if (!strcmp(row.values[FIELD_ACCURACY].text, wanted))
            return true;
    }
    return false;
}

/* False if some plan's policies cannot be told apart. */
static bool print_rankings(const struct view *view)
{
    const struct simulation_setup *setup = view->results->setup;
    size_t group = view->results->arguments->contenders.count;
    bool settled = true;
    for (const struct trial *first = setup->trials; first < setup->trials + setup->trial_count;
         first += group) {
        struct ranked policies[MAX_CONTENDERS];
        size_t count = 0;
        for (const struct trial *trial = first; trial < first + group; trial++) {
            struct tally tally = settled_tally(view, trial);
            if (trial->live)
                policies[count++] =
                    (struct ranked){ trial->contender->name, tally.faults_low, tally.faults_high };
        }
        if (count < 2)
            continue;
        struct size_text size = size_format_pages(first->plan->capacity_pages);
        char *best = ranking_best(policies, count);
        struct error line;
        error_format(&line, "%s %s: %s%s", first->plan->kind == PLAN_CONSTANT ? "At" : "Under",
                     first->plan->kind == PLAN_CONSTANT ? size.text
                     : first->plan->spec                ? first->plan->spec
                                                        : "the run's capacities",
                     best ? "the fewest faults go to "
                          : "the ranges meet, so no policy is known to be better",
                     best ? best : "");
        printf("%s.\n", line.text);
        settled &= best && !strchr(best, ',');
        free(best);
    }
    return settled;
}

static void print_estimate_notes(const struct view *view)
{
    const struct results *results = view->results;
    bool is_trace = results->run->window_mode == WINDOW_TRACE;
    bool any_below = results->setup->curve;
    for (size_t i = 0; i < results->setup->trial_count; i++)
        any_below |= is_below_window(view, &results->setup->trials[i]);
    printf("estimate: the log lacks the touches within its window, which reached %s%s.\n",
           size_format_pages(view->window_pages).text, any_below ? "; below that it means nothing" : "");
    puts(results->arguments->live
             ? "The ranges are for a program that does the same each time; threads and timers may not."
             : "A replay shows a policy other hits than a run does, so these rows rank no policies.");
    if (results->arguments->live && print_rankings(view))
        return;
    if (!is_trace)
        puts("To tell: " RANKING_ADVICE ".");
    else
        puts(results->arguments->live ? "Where ranges meet, 'memtide sweep -- COMMAND' tells by live runs."
                                      : "Add --live for what a run would count.");
}

static void print_log_notes(const struct view *view, const struct rows *rows)
{
    printf("The run took %s faults.\n", count_format(view->results->facts.faults).text);
    if (any_row_is(rows, "exact"))
        puts("exact: the run itself, repeated fault for fault.");
    if (any_row_is(rows, "bound"))
        puts("bound: no policy can take fewer faults under those capacities.");
    if (any_row_is(rows, "estimate"))
        print_estimate_notes(view);
}

static void print_plugin_notes(const struct results *results)
{
    bool any_prefetches = false;
    for (size_t i = 0; i < results->setup->trial_count; i++) {
        const struct trial *trial = &results->setup->trials[i];
        struct policy_counters counters = counters_of(trial);
        any_prefetches |= simulates_prefetches(trial);
        if (counters.count) {
            printf("Row %zu counted: ", i + 1);
            policy_counters_print(&counters, stdout);
        }
    }
    if (any_prefetches && lfd_beside(results, 0))
        puts("LFD loads pages only on demand, so a policy that prefetches can take fewer faults.");
    if (results->run && results->run->policy_uses & MEMTIDE_USES_PREFETCH)
        puts("Every row is given the run's prefetches, and makes none of its own. To compare them, record "
             "under lru.");
    if (results->run && results->tells_writes && !results->run->sees_all_writes)
        puts("writebacks: too few, since the log has only the writes that faulted. A policy that asks which "
             "pages\nare dirty, such as examples/cflru.c, records the others.");
}

static void print_notes(const struct view *view, const struct rows *rows)
{
    const struct results *results = view->results;
    putchar('\n');
    if (results->run)
        print_log_notes(view, rows);
    else
        printf("The trace has %s different pages.\n", count_format(results->facts.first_touches).text);
    print_plugin_notes(results);
    if (results->lines_chosen_out)
        printf("The options left out %s of its lines.\n", count_format(results->lines_chosen_out).text);
    if (results->arguments->has_augment)
        printf("LFD has floor(%s) of the capacity shown.\n", view->augment);
    if (results->setup->optimum)
        printf("The offline optimum costs %.9g, with %s faults%s. 'rent' is the online rule.\n",
               optimal_cost(results), count_format(results->setup->optimum->faults).text,
               results->run ? " on the touches seen" : "");
    if (results->setup->curve && !results->arguments->capacities.count)
        puts("--csv and --json give the curve at every capacity.");
    else if (!results->setup->curve && !lfd_beside(results, 0))
        puts("Add lfd to --policy for each row's ratio to the optimal policy.");
}

/* Its own policy and capacities must repeat a run, so the user should know if they do not. */
static void check_replays(const struct results *results)
{
    for (size_t i = 0; results->run && i < results->setup->trial_count; i++) {
        const struct trial *trial = &results->setup->trials[i];
        if (!trial->live && trial->plan->kind == PLAN_OWN && results->arguments->trace.per_process &&
            results->setup->seed == results->run->seed && is_as_recorded(results, trial->contender->name) &&
            trial->tally.faults != results->facts.faults)
            warn_user("the run took %" PRIu64 " faults but its replay %" PRIu64
                      ", which is therefore an estimate; "
                      "has policy %s changed since?",
                      results->facts.faults, trial->tally.faults, trial->contender->name);
    }
}

static void check_schedules(const struct results *results)
{
    size_t group = results->arguments->contenders.count;
    for (size_t first = 0; first < results->setup->trial_count; first += group) {
        const struct trial *trials = &results->setup->trials[first];
        bool changed = false;
        for (size_t i = 0; i < group; i++)
            changed |= trials[i].tally.changed;
        if (trials->plan->kind == PLAN_SCHEDULE && !changed)
            schedule_warn_unused(trials->plan->schedule);
    }
}

void results_print(const struct results *results)
{
    const struct arguments *arguments = results->arguments;
    struct view view = { .results = results };
    struct rows rows = { results->setup->trial_count, get_trial_row, &view };
    snprintf(view.augment, sizeof view.augment, "%" PRIu64 "/%" PRIu64, arguments->augment.h,
             arguments->augment.k);
    if (results->run)
        view.window_pages = log_facts_window_pages(&results->facts, results->run);
    if (results->setup->curve)
        rows = (struct rows){ choose_curve_points(&view), get_curve_row, &view };
    check_replays(results);
    check_schedules(results);
    output_print(&rows, arguments->style);
    if (arguments->style == OUTPUT_TABLE && !arguments->quiet)
        print_notes(&view, &rows);
    free(view.curve_pages);
}
