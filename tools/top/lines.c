#include "tools/top/lines.h"

#include <inttypes.h>

#include "runtime/base/escape.h"
#include "runtime/base/size.h"

enum { JSON_VERSION = 1 };

static double seconds(uint64_t ns)
{
    return (double)ns / (double)NS_PER_SECOND;
}

void lines_print_text(const struct watch *watch, FILE *stream)
{
    const struct status *status = &watch->status;
    const struct rates *rates = &watch_moment(watch, 0)->rates;
    fprintf(
        stream,
        "%7.1f s  capacity %9s  resident %9s  in use %9s  faults/s %6.0f  refaults/s %6.0f  soft/s %6.0f  "
        "stalled %3.0f%%  processes %" PRIu32,
        seconds(status->totals.wall_ns), size_format_pages(status->totals.capacity_pages).text,
        size_format_pages(status->resident_pages).text, size_format_pages(status->paged_pages).text,
        rates->faults, rates->refaults, rates->soft_faults, rates->stall_percent, status->live_processes);
    if (totals_unpaged_matters(&status->totals))
        fprintf(stream, "  not paged: %s", totals_describe_unpaged(&status->totals).text);
    fputc('\n', stream);
}

static void set_count(json_t *object, const char *key, uint64_t count)
{
    json_object_set_new(object, key, json_integer((json_int_t)count));
}

static void set_pages(json_t *object, const char *key, uint64_t pages)
{
    if (pages > INT64_MAX / PAGE_BYTES)
        json_object_set_new(object, key, json_null());
    else
        set_count(object, key, pages * PAGE_BYTES);
}

static void set_rates(json_t *object, const struct rates *rates)
{
    json_object_set_new(object, "faults_per_second", json_real(rates->faults));
    json_object_set_new(object, "first_touches_per_second", json_real(rates->first_touches));
    json_object_set_new(object, "refaults_per_second", json_real(rates->refaults));
    json_object_set_new(object, "soft_faults_per_second", json_real(rates->soft_faults));
    json_object_set_new(object, "evictions_per_second", json_real(rates->evictions));
    json_object_set_new(object, "writebacks_per_second", json_real(rates->writebacks));
    json_object_set_new(object, "stall_percent", json_real(rates->stall_percent));
}

static json_t *row_json(const struct status_row *row, const struct rates *rates)
{
    json_t *object = json_object();
    set_count(object, "pid", row->pid);
    set_count(object, "process", row->process);
    json_object_set_new(object, "name", escape_json(row->name));
    set_pages(object, "resident_bytes", row->resident_pages);
    set_pages(object, "paged_bytes", row->paged_pages);
    set_pages(object, "share_bytes", row->share_pages);
    set_count(object, "faults", counters_faults(&row->counters));
    set_count(object, "refaults", row->counters.refaults);
    set_rates(object, rates);
    return object;
}

void lines_print_json(const struct watch *watch, FILE *stream)
{
    const struct status *status = &watch->status;
    json_t *object = totals_json(&status->totals);
    set_count(object, "version", JSON_VERSION);
    set_count(object, "pid", status->first_pid);
    json_object_set_new(object, "command", escape_json(status->command));
    json_object_set_new(object, "policy", escape_json(status->policy));
    json_object_set_new(object, "per_process", json_boolean(status->per_process));
    json_object_set_new(object, "fits", json_boolean(status->fits));
    set_pages(object, "resident_bytes", status->resident_pages);
    set_pages(object, "paged_bytes", status->paged_pages);
    set_count(object, "live_processes", status->live_processes);
    set_rates(object, &watch_moment(watch, 0)->rates);
    json_t *rows = json_array();
    for (uint32_t i = 0; i < status->row_count; i++)
        json_array_append_new(rows, row_json(&status->rows[i], &watch->row_rates[i]));
    json_object_set_new(object, "rows", rows);
    json_dumpf(object, stream, JSON_REAL_PRECISION(10) | escape_json_flags(stream));
    fputc('\n', stream);
    json_decref(object);
}
