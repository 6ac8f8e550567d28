#include "runtime/log/totals.h"

#include <inttypes.h>

#include "runtime/base/figure.h"
#include "runtime/base/size.h"

static void set_count(json_t *object, const char *key, uint64_t count)
{
    json_object_set_new(object, key, json_integer((json_int_t)min_u64(count, INT64_MAX)));
}

static void set_pages(json_t *object, const char *key, uint64_t pages)
{
    if (pages > INT64_MAX / PAGE_BYTES)
        json_object_set_new(object, key, json_null());
    else
        set_count(object, key, pages * PAGE_BYTES);
}

static double seconds(uint64_t ns)
{
    return (double)ns / (double)NS_PER_SECOND;
}

json_t *totals_json(const struct totals *totals)
{
    const struct counters *counters = &totals->counters;
    json_t *object = json_object();
    set_count(object, "faults", counters_faults(counters));
    set_count(object, "first_touches", counters->first_touches);
    set_count(object, "refaults", counters->refaults);
    set_count(object, "soft_faults", counters->soft_faults);
    set_count(object, "evictions", counters->evictions);
    set_count(object, "writebacks", counters->writebacks);
    set_count(object, "prefetched", counters->prefetched);
    set_count(object, "prefetched_wasted", counters->prefetched_wasted);
    set_pages(object, "peak_resident_bytes", totals->peak_resident_pages);
    set_pages(object, "peak_paged_bytes", totals->peak_paged_pages);
    set_pages(object, "capacity_bytes", totals->capacity_pages);
    set_pages(object, "min_capacity_bytes", totals->min_capacity_pages);
    set_pages(object, "max_capacity_bytes", totals->max_capacity_pages);
    set_pages(object, "over_capacity_bytes", totals->over_capacity_pages);
    set_count(object, "store_errors", totals->store_errors);
    set_count(object, "store_data_bytes", totals->store_data_bytes);
    set_count(object, "store_own_bytes", totals->store_own_bytes);
    set_count(object, "processes", totals->processes);
    set_count(object, "unpaged_programs", totals->unpaged_programs);
    json_object_set_new(object, "stall_seconds", json_real(seconds(counters->stall_ns)));
    json_object_set_new(object, "wall_seconds", json_real(seconds(totals->wall_ns)));
    return object;
}

static double ratio(uint64_t part, uint64_t whole)
{
    return whole ? (double)part / (double)whole : 0;
}

static void print_faults(const struct totals *totals, FILE *stream)
{
    const struct counters *counters = &totals->counters;
    uint64_t faults = counters_faults(counters);
    uint64_t rate = (uint64_t)((unsigned __int128)faults * NS_PER_SECOND / max_u64(totals->wall_ns, 1));
    fprintf(stream, "  faults      %s (%s first touches, %s refaults), %s a second\n",
            count_format(faults).text, count_format(counters->first_touches).text,
            count_format(counters->refaults).text, count_format(rate).text);
    fprintf(stream, "  evictions   %s (%s written to the store); %s soft faults\n",
            count_format(counters->evictions).text, count_format(counters->writebacks).text,
            count_format(counters->soft_faults).text);
    fprintf(stream, "  stalled     at least %s of %s (%.0f%%)", duration_format(counters->stall_ns).text,
            duration_format(totals->wall_ns).text, 100 * ratio(counters->stall_ns, totals->wall_ns));
    if (totals->processes > 1)
        fprintf(stream, ", summed over %s processes", count_format(totals->processes).text);
    fputc('\n', stream);
}

static void print_sizes(const struct totals *totals, FILE *stream)
{
    fprintf(stream, "  resident    peak %s, capacity %s", size_format_pages(totals->peak_resident_pages).text,
            size_format_pages(totals->min_capacity_pages).text);
    if (totals->min_capacity_pages != totals->max_capacity_pages)
        fprintf(stream, " to %s", size_format_pages(totals->max_capacity_pages).text);
    fprintf(stream, "; up to %s in use\n", size_format_pages(totals->peak_paged_pages).text);
    if (totals->over_capacity_pages)
        fprintf(stream, "  over        the capacity by up to %s (pinned pages, floors or a full store)\n",
                size_format_pages(totals->over_capacity_pages).text);
}

void totals_print(const struct totals *totals, FILE *stream)
{
    print_faults(totals, stream);
    print_sizes(totals, stream);
    if (totals->counters.prefetched)
        fprintf(stream, "  prefetched  %s pages, %s with no use seen\n",
                count_format(totals->counters.prefetched).text,
                count_format(totals->counters.prefetched_wasted).text);
    if (totals->store_own_bytes && totals->store_own_bytes < totals->store_data_bytes)
        fprintf(stream, "  compressed  %s into %s, a ratio of %.1f\n",
                size_format_bytes(totals->store_data_bytes).text,
                size_format_bytes(totals->store_own_bytes).text,
                ratio(totals->store_data_bytes, totals->store_own_bytes));
    if (totals->store_errors)
        fprintf(stream, "  store       failed writes: %s; their pages stayed resident\n",
                count_format(totals->store_errors).text);
    if (totals->unpaged_programs)
        fprintf(stream, "  unpaged     static or setuid programs that ran outside the capacity: %s\n",
                count_format(totals->unpaged_programs).text);
}
