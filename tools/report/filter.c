#include "tools/report/filter.h"

#include <stdlib.h>
#include <string.h>

#include "runtime/base/figure.h"
#include "runtime/base/size.h"
#include "runtime/base/text.h"

enum { MAX_LISTED = 8 };

int filter_add(struct filter_values *values, const char *text, struct error *error)
{
    uint64_t number;
    if (values->count == FILTER_MAX_VALUES)
        return error_set(error, "at most %d are taken; give fewer", FILTER_MAX_VALUES);
    values->texts[values->count] = text;
    values->numbers[values->count++] = count_parse(text, &number, error) ? 0 : number;
    return 0;
}

bool filter_is_set(const struct filter *filter)
{
    return filter->processes.count || filter->threads.count || filter->phases.count || filter->from_ns ||
           filter->to_ns != UINT64_MAX;
}

static bool names_process(const struct filter_values *values, size_t index, const struct log_process *process)
{
    const char *text = values->texts[index];
    return process->pid && (values->numbers[index] == process->pid || !strcmp(text, process->name) ||
                            !strcmp(basename(text), basename(process->name)));
}

bool filter_takes_process(const struct filter *filter, const struct log_process *process)
{
    for (size_t i = 0; i < filter->processes.count; i++)
        if (names_process(&filter->processes, i, process))
            return true;
    return !filter->processes.count;
}

bool filter_takes_phase(const struct filter *filter, const char *name)
{
    for (size_t i = 0; i < filter->phases.count; i++)
        if (!strcmp(filter->phases.texts[i], name))
            return true;
    return !filter->phases.count;
}

static int check_process(const struct filter *filter, size_t index, const struct catalog *catalog,
                         struct error *error)
{
    size_t count = catalog->process_numbers.count;
    for (size_t i = 0; i < count; i++)
        if (names_process(&filter->processes, index, &catalog->processes[i]))
            return 0;
    error_format(error, "--process: '%s' has no process '%s'; %s", catalog->source.name,
                 filter->processes.texts[index], count > 1 ? "give a pid or a name:" : "it has none");
    for (size_t i = 1; i < min_u64(count, MAX_LISTED + 1); i++)
        error_format(error, "%s%s %u %s", error->text, i > 1 ? "," : "", catalog->processes[i].pid,
                     catalog->processes[i].name);
    return error_set(error, "%s%s", error->text, count > MAX_LISTED + 1 ? ", ..." : "");
}

static int check_phase(const char *name, const struct catalog *catalog, struct error *error)
{
    const struct names *phases = &catalog->phases;
    for (size_t i = 0; i < phases->count; i++)
        if (!strcmp(name, phases->texts[i]))
            return 0;
    error_format(error, "--phase: '%s' has no phase '%s'; %s", catalog->source.name, name,
                 phases->count > 1 ? "it has" : "a program marks phases with memtide_phase()");
    for (size_t i = 1; i < min_u64(phases->count, MAX_LISTED + 1); i++)
        error_format(error, "%s%s '%s'", error->text, i > 1 ? "," : "", phases->texts[i]);
    return error_set(error, "%s%s", error->text, phases->count > MAX_LISTED + 1 ? ", ..." : "");
}

int filter_check(const struct filter *filter, const struct catalog *catalog, struct error *error)
{
    for (size_t i = 0; i < filter->processes.count; i++)
        if (check_process(filter, i, catalog, error))
            return -1;
    for (size_t i = 0; i < filter->phases.count; i++)
        if (check_phase(filter->phases.texts[i], catalog, error))
            return -1;
    if (filter->from_ns > catalog->end_ns)
        return error_set(error, "--from %s is past the end of '%s'; give a time up to %s",
                         duration_format(filter->from_ns).text, catalog->source.name,
                         duration_format(catalog->end_ns).text);
    return 0;
}

static char *append(char *list, const char *kind, const char *value)
{
    char *longer = text_format("%s%s%s %s", list, *list ? ", " : "", kind, value);
    free(list);
    return longer;
}

static char *append_values(char *list, const char *kind, const struct filter_values *values)
{
    for (size_t i = 0; i < values->count; i++)
        list = append(list, kind, values->texts[i]);
    return list;
}

char *filter_describe(const struct filter *filter)
{
    char *list = append_values(must_allocate(1, 1), "process", &filter->processes);
    list = append_values(list, "thread", &filter->threads);
    list = append_values(list, "phase", &filter->phases);
    if (filter->from_ns)
        list = append(list, "from", duration_format(filter->from_ns).text);
    if (filter->to_ns != UINT64_MAX)
        list = append(list, "to", duration_format(filter->to_ns).text);
    return list;
}
