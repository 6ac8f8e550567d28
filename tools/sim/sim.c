/* memtide sim: replays a trace or a log under other policies and capacities. */
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "runtime/base/size.h"
#include "runtime/capacity/schedule.h"
#include "runtime/plugin/crash_guard.h"
#include "runtime/plugin/policy_load.h"
#include "tools/sim/peak.h"
#include "tools/sim/progress.h"
#include "tools/sim/results.h"
#include "tools/sim/trace/trace.h"
#include "tools/verb.h"

struct sim {
    struct arguments arguments;
    const char *name; /* the trace's, for messages */
    struct trace *trace;
    uint64_t peak_pages; /* 0 unless a percentage needs it */
    struct plan plans[MAX_CAPACITIES + 1];
    size_t plan_count;
    struct simulation_setup setup;
    struct rental_optimum optimum;
    struct progress progress;
    bool reading;
};

static int open_trace(struct sim *sim, struct error *error)
{
    struct arguments *arguments = &sim->arguments;
    if (arguments_need_peak(arguments) && (peak_measure(&arguments->trace, &sim->peak_pages, error) ||
                                           arguments_take_peak(arguments, sim->peak_pages, error)))
        return -1;
    if (!(sim->trace = trace_open(&arguments->trace, error)))
        return -1;
    if (arguments->per_process && trace_format(sim->trace) != FORMAT_LOG)
        return error_set(error, "--per-process does not apply to the format '%s'; leave it out",
                         trace_format_name(sim->trace));
    return 0;
}

/* A log may come from anyone, and to load a plug-in is to run it. */
static int add_recorded_policy(struct sim *sim, const char *name, struct error *error)
{
    struct stat status;
    if ((strchr(name, '/') || strchr(name, '.')) && !stat(name, &status) &&
        (name[0] != '/' || (status.st_uid && status.st_uid != geteuid())))
        return error_set(error,
                         "it was recorded with plug-in '%s', which may not be yours; if you trust that, "
                         "name it with --policy",
                         name);
    if (lists_add_policy(&sim->arguments.contenders, name, error))
        return error_set(error, "its own policy cannot be used, so name one with --policy: %s", error->text);
    return 0;
}

static int choose_contenders(struct sim *sim, struct error *error)
{
    struct arguments *arguments = &sim->arguments;
    const struct log_run *run = trace_log_run(sim->trace);
    if (run && !arguments->has_seed)
        arguments->seed = run->seed;
    if (!arguments->contenders.count &&
        (run && !arguments->curve ? add_recorded_policy(sim, run->policy, error)
                                  : lists_add_policy(&arguments->contenders, "lru", error)))
        return -1;
    return arguments->has_augment ? lists_add_policy(&arguments->contenders, "lfd", error) : 0;
}

/* The run's own plug-in starts from the options that it had. It may have lost some of them since. */
static int prepare_policies(struct sim *sim, struct error *error)
{
    const struct contenders *contenders = &sim->arguments.contenders;
    const struct log_run *run = trace_log_run(sim->trace);
    const struct memtide_policy *policies[MAX_CONTENDERS];
    for (size_t i = 0; i < contenders->count; i++) {
        policies[i] = contenders->items[i].policy;
        if (sim->arguments.live && policies[i] && policies[i]->uses)
            return error_set(error,
                             "--live cannot predict policy %s, which sets .uses; leave out --live, or run it",
                             contenders->items[i].name);
        if (run && results_is_recorded_policy(run, contenders->items[i].name) &&
            policy_options_apply(policy_options_select(run->policy_options, policies[i]).text, &policies[i],
                                 1, error))
            return error_set(error, "the log's own --policy-option: %s", error->text);
    }
    return policy_options_apply(sim->arguments.policy_options.text, policies, contenders->count, error)
               ? error_set(error, "--policy-option: %s", error->text)
               : 0;
}

static int add_schedule(struct sim *sim, const char *spec, struct error *error)
{
    struct schedule_options options = { .seed = sim->arguments.seed, .simulated = true };
    char *resolved = lists_resolve_schedule(spec, sim->peak_pages, error);
    struct schedule *schedule = resolved ? schedule_load(resolved, &options, error) : NULL;
    free(resolved);
    if (!schedule)
        return -1;
    sim->plans[sim->plan_count++] = (struct plan){ PLAN_SCHEDULE, .schedule = schedule, .spec = spec };
    enum trace_format format = trace_format(sim->trace);
    if (schedule_clock(schedule) == SCHEDULE_TIME && format != FORMAT_LOG && format != FORMAT_ORACLE)
        return error_set(error,
                         "schedule '%s' counts time, which the format '%s' lacks; count requests (5000r) or "
                         "faults (5000f)",
                         spec, trace_format_name(sim->trace));
    return 0;
}

static int choose_plans(struct sim *sim, struct error *error)
{
    struct arguments *arguments = &sim->arguments;
    enum trace_format format = trace_format(sim->trace);
    if (arguments->curve)
        return 0;
    for (size_t i = 0; i < arguments->capacities.count; i++)
        sim->plans[sim->plan_count++] =
            (struct plan){ PLAN_CONSTANT, .capacity_pages = arguments->capacities.pages[i] };
    for (size_t i = 0; i < arguments->schedule_count; i++)
        if (add_schedule(sim, arguments->schedules[i], error))
            return -1;
    if (!sim->plan_count && (format == FORMAT_TEXT || format == FORMAT_LOG))
        sim->plans[sim->plan_count++] = (struct plan){ .kind = PLAN_OWN };
    if (arguments->has_prices)
        sim->plans[sim->plan_count++] =
            (struct plan){ PLAN_RENT, .break_even = rental_break_even(arguments->prices) };
    if (!sim->plan_count)
        return error_set(error,
                         "a trace in the format '%s' has no capacity of its own; give --capacity 1000p, "
                         "--schedule or --curve",
                         trace_format_name(sim->trace));
    bool own = sim->plan_count == 1 && sim->plans[0].kind == PLAN_OWN;
    arguments->trace.needs_capacity = own;
    arguments->trace.per_process = own || arguments->per_process;
    return 0;
}

static void show_progress(void *context, double fraction, uint64_t requests)
{
    struct sim *sim = context;
    progress_show(&sim->progress, "simulating", sim->reading ? trace_fraction(sim->trace) : fraction,
                  requests);
}

static void show_reading(void *context)
{
    struct sim *sim = context;
    progress_show(&sim->progress, "reading", trace_fraction(sim->trace), 0);
}

static void set_up(struct sim *sim)
{
    const struct arguments *arguments = &sim->arguments;
    struct simulation_setup *setup = &sim->setup;
    *setup = (struct simulation_setup){ .seed = arguments->seed,
                                        .augment = arguments->augment,
                                        .jobs = arguments->jobs,
                                        .report = show_progress,
                                        .context = sim };
    bool has_lfd = false;
    for (size_t i = 0; i < arguments->contenders.count; i++)
        has_lfd |= !arguments->contenders.items[i].policy;
    setup->trials = must_allocate(sim->plan_count * arguments->contenders.count, sizeof *setup->trials);
    for (const struct plan *plan = sim->plans; plan < sim->plans + sim->plan_count; plan++) {
        bool follows_faults =
            plan->kind == PLAN_SCHEDULE && schedule_clock(plan->schedule) == SCHEDULE_FAULTS;
        for (size_t i = 0; i < arguments->contenders.count; i++)
            setup->trials[setup->trial_count++] = (struct trial){ &arguments->contenders.items[i], plan,
                                                                  .has_rival = has_lfd && follows_faults };
    }
    sim->arguments.live_setup.one_guess = !trace_log_run(sim->trace);
    for (struct trial *trial = setup->trials; arguments->live && trial < setup->trials + setup->trial_count;
         trial++)
        if (trial->contender->policy)
            *trial = (struct trial){ trial->contender, trial->plan, .live = &arguments->live_setup };
    const struct log_run *run = trace_log_run(sim->trace);
    for (size_t i = 0; i < setup->trial_count; i++)
        setup->trials[i].has_prefetches = run && run->policy_uses & MEMTIDE_USES_PREFETCH;
    if (arguments->curve)
        setup->curve = curve_create();
    if (arguments->has_prices) {
        sim->optimum.break_even = rental_break_even(arguments->prices);
        setup->optimum = &sim->optimum;
    }
}

/* Under --rent a trace need have no capacity of its own, and then loses those rows, which come first. */
static int drop_starved_trials(struct sim *sim, struct error *error)
{
    struct simulation_setup *setup = &sim->setup;
    size_t group = sim->arguments.contenders.count;
    if (!setup->trial_count || !setup->trials[0].tally.starved)
        return 0;
    if (setup->trial_count == group)
        return error_set(error, "the log has a request at capacity 0; give --capacity");
    setup->trial_count -= group;
    memmove(setup->trials, setup->trials + group, setup->trial_count * sizeof *setup->trials);
    return 0;
}

static int simulate(struct sim *sim, struct error *error)
{
    set_up(sim);
    struct results results = { &sim->arguments, &sim->setup, .run = trace_log_run(sim->trace) };
    FILE *real_stdout = policy_divert_stdout();
    struct simulation *simulation = simulation_create(&sim->setup);
    struct sink sink = simulation_sink(simulation);
    sink.wants_log_writes = results.run && !sim->arguments.live;
    sim->progress = progress_start(sim->arguments.quiet);
    /* Where the trace is held, nothing is simulated until all of it is read. */
    if (sink.part_steps > SIMULATION_STREAM_STEPS)
        trace_watch(sim->trace, show_reading, sim);
    sim->reading = true;
    int result = trace_read(sim->trace, &sink, &results.facts, error);
    sim->reading = false;
    if (!result)
        result = simulation_finish(simulation, error);
    simulation_destroy(simulation);
    policy_restore_stdout(real_stdout);
    progress_erase(&sim->progress);
    if (result || drop_starved_trials(sim, error))
        return -1;
    if (sim->setup.curve)
        curve_finish(sim->setup.curve);
    results.lines_chosen_out = trace_lines_chosen_out(sim->trace);
    results.tells_writes = trace_tells_writes(sim->trace) || sink.wants_log_writes;
    for (size_t i = 0; i < sim->plan_count; i++)
        if (sim->plans[i].schedule)
            schedule_print_note(sim->plans[i].schedule, sim->arguments.quiet);
    struct note note = *trace_note(sim->trace);
    if (sim->peak_pages)
        note_add(&note, "%s100%% is %s", *note.text ? "; " : "", size_format_pages(sim->peak_pages).text);
    note_print(&note, sim->name, sim->arguments.quiet);
    results_print(&results);
    return 0;
}

static int run(struct sim *sim)
{
    struct error error;
    const char *path = sim->arguments.trace.path;
    const char *name = sim->name = strcmp(path, "-") ? path : "standard input";
    if (open_trace(sim, &error) || choose_contenders(sim, &error))
        return fail("%s: %s", name, error.text);
    if (prepare_policies(sim, &error) || choose_plans(sim, &error))
        return fail("%s", error.text);
    return simulate(sim, &error) ? fail("%s: %s", name, error.text) : 0;
}

static void sim_free(struct sim *sim)
{
    if (sim->trace)
        trace_close(sim->trace);
    for (size_t i = 0; i < sim->plan_count; i++)
        if (sim->plans[i].schedule)
            schedule_destroy(sim->plans[i].schedule);
    free(sim->setup.trials);
    curve_destroy(sim->setup.curve);
    rental_optimum_free(&sim->optimum);
    free(sim);
}

static int sim_main(int argc, char **argv)
{
    struct sim *sim = must_allocate(1, sizeof *sim);
    crash_guard_enable();
    int status = arguments_parse(argc, argv, &sim->arguments);
    if (!status && sim->arguments.help)
        arguments_print_help();
    else if (!status)
        status = run(sim);
    sim_free(sim);
    return status;
}

VERB(sim, 5, "replay a trace or a log under other policies and capacities", sim_main);
