#include "runtime/record/monitor.h"

#include "runtime/common/units.h"

const struct monitor monitor_prometheus = { "Prometheus", .kib_columns = "", .memory_column = "value",
                                            .has_labels = true };

static const struct monitor monitors[] = {
    { "sar", "kbmemfree kbmemused", .kib_columns = "kb*" },
    { "pidstat", "minflt/s VSZ RSS", .kib_columns = "vsz rss" },
    { "ps", "PID VSZ RSS", .kib_columns = "vsz rss" },
    { "vmstat", "swpd free si so", "swpd free buff cache inact active", .least_kib = 0x1p16L },
    { "free", "kind total used free", "total used free shared buff* cache available", .least_kib = 0x1p20L },
};

static bool has_signature(const struct table *table, const struct monitor *monitor)
{
    struct span rest = span_of(monitor->signature);
    size_t column;
    for (struct span word; word = span_take_word(&rest), span_bytes(word);)
        if (!survey_count_named(&table->survey.header, word, &column) ||
            !span_equals(table->survey.header.cells[column], word))
            return false;
    return true;
}

const struct monitor *monitor_of(const struct table *table)
{
    for (size_t i = 0; i < COUNT_OF(monitors); i++)
        if (has_signature(table, &monitors[i]))
            return &monitors[i];
    return NULL;
}
