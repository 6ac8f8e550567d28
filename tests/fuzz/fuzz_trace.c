/* Every trace format, through detection to the end of a simulation. The last byte chooses the options. */
#include "runtime/policy/cache.h"
#include "tests/fuzz/fuzz.h"
#include "tools/sim/simulation.h"
#include "tools/sim/trace/trace.h"

/* A few bytes can ask for a billion repeats. */
enum { MAX_STEPS = 20000, CAPACITY_PAGES = 3 };

static void simulate(struct trace *trace)
{
    struct contender contenders[] = { { "lru", cache_builtin("lru") }, { "lfd", NULL } };
    struct plan plan = { PLAN_CONSTANT, .capacity_pages = CAPACITY_PAGES };
    struct trial trials[] = { { &contenders[0], .plan = &plan }, { &contenders[1], .plan = &plan } };
    struct simulation_setup setup = { trials, 2, 1, { 1, 1 }, .jobs = 1, .curve = curve_create() };
    struct simulation *simulation = simulation_create(&setup);
    struct sink sink = simulation_sink(simulation);
    sink.part_steps = MAX_STEPS;
    sink.wants_time = true;
    struct log_facts facts;
    struct error error = { "" };
    if (trace_read(trace, &sink, &facts, &error) || simulation_finish(simulation, &error)) {
        fuzz_check_message(&error);
    } else {
        curve_finish(setup.curve);
        REQUIRE(curve_faults(setup.curve, CAPACITY_PAGES) == trials[0].tally.faults);
        REQUIRE(trials[1].tally.faults <= trials[0].tally.faults);
    }
    simulation_destroy(simulation);
    curve_destroy(setup.curve);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t bytes)
{
    static const char *const columns[] = { NULL, "page", NULL, "2" };
    if (!bytes)
        return 0;
    /* A line end, with which the seeds end, chooses the defaults. */
    unsigned choice = data[bytes - 1] ^ '\n';
    struct trace_options options = { .path = fuzz_file(data, bytes - 1) };
    options.column = columns[choice % 4];
    options.names = choice & 4;
    options.skip_given = choice & 8;
    options.skip_lines = options.skip_given;
    options.needs_capacity = choice & 16;
    options.format = choice / 32;
    if (choice % 4 == 2 && !options.names) {
        options.column = options.length = "1";
        options.page_bytes = 4096;
        options.filters = (struct table_filters){ { "2=1" }, choice / 16 % 2 };
    }
    struct error error = { "" };
    struct trace *trace = trace_open(&options, &error);
    if (!trace) {
        fuzz_check_message(&error);
        return 0;
    }
    simulate(trace);
    trace_close(trace);
    return 0;
}
