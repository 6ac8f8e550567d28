#include "runtime/log/policy_counters.h"

#include "runtime/base/figure.h"
#include "runtime/log/fields.h"

void policy_counters_add_json(const struct policy_counters *counters, json_t *object)
{
    if (!counters->count)
        return;
    json_t *values = json_object();
    for (size_t i = 0; i < min_u64(counters->count, COUNT_OF(counters->items)); i++)
        json_object_set_new(values, counters->items[i].name, field_count(counters->items[i].value));
    json_object_set_new(object, "policy_counters", values);
}

void policy_counters_print(const struct policy_counters *counters, FILE *stream)
{
    for (size_t i = 0; i < min_u64(counters->count, COUNT_OF(counters->items)); i++)
        fprintf(stream, "%s%s %s", i ? ", " : "", counters->items[i].name,
                count_format(counters->items[i].value).text);
    fputc('\n', stream);
}
