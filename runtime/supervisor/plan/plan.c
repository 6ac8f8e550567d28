#include "runtime/supervisor/plan/plan.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "runtime/base/size.h"
#include "runtime/base/window_option.h"

enum { DEFAULT_SEED = 1, RING_EVENTS = 8192, MAX_STACK_PERIOD = 1000000000 };
#define MAX_DELAY_NS (10 * NS_PER_SECOND)

/* A switch ends up "1" or NULL. */
static int read_variable(const char **value, const char *variable, bool is_switch, struct error *error)
{
    static const char *const words[] = { "0", "1", "no", "yes", "false", "true", "off", "on" };
    const char *text = getenv(variable);
    if (*value || !text || !*text)
        return 0;
    *value = text;
    for (size_t i = 0; is_switch && i < COUNT_OF(words); i++)
        if (!strcasecmp(text, words[i])) {
            *value = i % 2 ? "1" : NULL;
            return 0;
        }
    return is_switch ? error_set(error, "%s is '%s'; set it to 1 or 0", variable, text) : 0;
}

static int read_variables(struct run_options *options, struct error *error)
{
#define READ(field, name, letter, variable, argument, help)                                                  \
    if (read_variable(&options->field, variable, !(const char *)(argument), error))                          \
        return -1;
    RUN_OPTIONS(READ)
    return 0;
}

static int blame(const char *option, struct error *error)
{
    return error_set(error, "--%s: %s", option, error->text);
}

/* From here on a trace is a log like any other. */
static int take_trace(struct run_options *options, struct error *error)
{
    const char *other = options->log         ? "log"
                        : options->window    ? "window"
                        : options->readahead ? "readahead"
                                             : NULL;
    if (!options->trace)
        return 0;
    if (other)
        return error_set(
            error, "--trace is a log of every page's use, and contradicts --%s; give one of them", other);
    options->log = options->trace;
    return 0;
}

static int parse_window(const struct run_options *options, struct run_settings *settings, struct error *error)
{
    struct window_option window = { .mode = options->trace ? WINDOW_TRACE : WINDOW_SAMPLE };
    bool is_sample = options->window && !strcmp(options->window, "sample");
    if (!options->trace && !is_sample && window_option_parse(options->window, &window, error))
        return blame("window", error);
    settings->window_mode = window.mode;
    settings->window_pages = window.pages;
    bool is_wider = window.mode == WINDOW_AUTO && settings->readahead;
    settings->window_millionths = is_wider ? READAHEAD_WINDOW_MILLIONTHS : window.millionths;
    return 0;
}

static int parse_evict(const char *text, struct run_settings *settings, struct error *error)
{
    static const char *const names[] = {
        [EVICT_AUTO] = "auto", [EVICT_MOVE] = "move", [EVICT_COPY] = "copy"
    };
    for (size_t i = 0; i < COUNT_OF(names); i++)
        if (!strcmp(text ? text : "auto", names[i])) {
            settings->evict = (enum evict_path)i;
            return 0;
        }
    return error_set(error, "--evict: unknown path '%s'; choose auto, move or copy", text);
}

static int parse_inject(const char *text, struct run_settings *settings, struct error *error)
{
    static const char *const names[INJECT_POINTS] = {
        [INJECT_STORE_WRITE] = "store-write",     [INJECT_STORE_READ] = "store-read",
        [INJECT_STORE_CORRUPT] = "store-corrupt", [INJECT_LOG_WRITE] = "log-write",
        [INJECT_PAGER_CRASH] = "pager-crash",     [INJECT_SUPERVISOR_CRASH] = "supervisor-crash",
    };
    if (!text)
        return 0;
    size_t length = strcspn(text, ":");
    if (text[length] && count_parse(text + length + 1, &settings->inject_from, error))
        return blame("inject", error);
    for (size_t i = INJECT_NONE + 1; i < INJECT_POINTS; i++)
        if (strlen(names[i]) == length && !strncmp(text, names[i], length)) {
            settings->inject = (enum inject_point)i;
            return 0;
        }
    return error_set(error,
                     "--inject: unknown point '%s'; choose store-write, store-read, store-corrupt, "
                     "log-write, pager-crash or supervisor-crash",
                     text);
}

static int parse_stacks(const struct run_options *options, struct run_settings *settings, struct error *error)
{
    uint64_t period = options->stacks || options->allocations;
    if (options->stack_period && count_parse(options->stack_period, &period, error))
        return blame("stack-period", error);
    if (options->stack_period && (!period || period > MAX_STACK_PERIOD))
        return error_set(error, "--stack-period: '%s' is not from 1 to %d", options->stack_period,
                         MAX_STACK_PERIOD);
    if (period && !options->log)
        return error_set(error, "--%s needs --log FILE to keep the stacks in",
                         options->allocations ? "allocations"
                         : options->stacks    ? "stacks"
                                              : "stack-period");
    settings->allocations = options->allocations != NULL;
    settings->stack_period = (uint32_t)period;
    return 0;
}

static int parse_numbers(struct plan *plan, struct error *error)
{
    const struct run_options *options = &plan->options;
    struct run_settings *settings = &plan->settings;
    if (options->seed && count_parse(options->seed, &settings->seed, error))
        return blame("seed", error);
    if (options->store_limit && size_parse_bytes(options->store_limit, &plan->store.limit_bytes, error))
        return blame("store-limit", error);
    if (options->fault_delay && duration_parse(options->fault_delay, &settings->fault_delay_ns, error))
        return blame("fault-delay", error);
    if (settings->fault_delay_ns > MAX_DELAY_NS)
        return error_set(error, "--fault-delay: '%s' is over 10 seconds a fault; give a unit, as in 80us",
                         options->fault_delay);
    return 0;
}

int plan_make(struct plan *plan, struct error *error)
{
    struct run_options *options = &plan->options;
    if (read_variables(options, error) || take_trace(options, error))
        return -1;
    options->policy = options->policy ? options->policy : "lru";
    plan->quiet = options->quiet;
    plan->store = (struct store_options){ options->store ? options->store : "file", SIZE_UNLIMITED,
                                          options->store_overwrite != NULL };
    plan->settings = (struct run_settings){
        .seed = DEFAULT_SEED,
        .ring_events = options->log ? RING_EVENTS : 0,
        .readahead = options->readahead,
        .per_process = options->per_process,
        .ignore_mlock = options->ignore_mlock,
        .unprivileged = options->unprivileged,
    };
    struct run_settings *settings = &plan->settings;
    return parse_numbers(plan, error) || parse_window(options, settings, error) ||
                   parse_evict(options->evict, settings, error) ||
                   parse_inject(options->inject, settings, error) || parse_stacks(options, settings, error)
               ? -1
               : 0;
}
