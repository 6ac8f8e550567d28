#include "runtime/log/totals.h"

#include "runtime/base/figure.h"
#include "runtime/base/size.h"
#include "runtime/log/fields.h"

json_t *totals_json(const struct totals *totals)
{
    const struct counters *counters = &totals->counters;
    json_t *object = json_object();
    json_object_set_new(object, "faults", field_count(counters_faults(counters)));
    json_object_set_new(object, "first_touches", field_count(counters->first_touches));
    json_object_set_new(object, "refaults", field_count(counters->refaults));
    json_object_set_new(object, "soft_faults", field_count(counters->soft_faults));
    if (totals->has_added_counts)
        json_object_set_new(object, "syscall_faults", field_count(counters->syscall_faults));
    json_object_set_new(object, "evictions", field_count(counters->evictions));
    json_object_set_new(object, "writebacks", field_count(counters->writebacks));
    json_object_set_new(object, "prefetched", field_count(counters->prefetched));
    json_object_set_new(object, "prefetched_wasted", field_count(counters->prefetched_wasted));
    json_object_set_new(object, "peak_resident_bytes", field_pages(totals->peak_resident_pages));
    json_object_set_new(object, "peak_paged_bytes", field_pages(totals->peak_paged_pages));
    json_object_set_new(object, "capacity_bytes", field_pages(totals->capacity_pages));
    json_object_set_new(object, "min_capacity_bytes", field_pages(totals->min_capacity_pages));
    json_object_set_new(object, "max_capacity_bytes", field_pages(totals->max_capacity_pages));
    json_object_set_new(object, "over_capacity_bytes", field_pages(totals->over_capacity_pages));
    json_object_set_new(object, "store_errors", field_count(totals->store_errors));
    json_object_set_new(object, "store_data_bytes", field_count(totals->store_data_bytes));
    json_object_set_new(object, "store_own_bytes", field_count(totals->store_own_bytes));
    json_object_set_new(object, "processes", field_count(totals->processes));
    json_object_set_new(object, "unpaged_programs", field_count(totals->unpaged_programs));
    static const char *const keys[] = { "unpaged_anon_bytes", "unpaged_shared_bytes", "unpaged_file_bytes" };
    for (size_t kind = 0; kind < UNPAGED_KINDS && totals->has_added_counts; kind++)
        json_object_set_new(object, keys[kind], field_pages(totals->unpaged_pages[kind]));
    json_object_set_new(object, "stall_seconds", field_seconds(counters->stall_ns));
    json_object_set_new(object, "wall_seconds", field_seconds(totals->wall_ns));
    policy_counters_add_json(&totals->policy_counters, object);
    return object;
}

static uint64_t unpaged_sum(const struct totals *totals)
{
    uint64_t sum = 0;
    for (size_t kind = 0; kind < UNPAGED_KINDS; kind++)
        sum += totals->unpaged_pages[kind];
    return sum;
}

bool totals_unpaged_matters(const struct totals *totals)
{
    enum { LEAST_PAGES = (8 << 20) / PAGE_BYTES, FRACTION = 4 };
    return unpaged_sum(totals) >= max_u64(LEAST_PAGES, totals->peak_resident_pages / FRACTION);
}

bool totals_bound_little(const struct totals *totals)
{
    enum { LEAST_PAGES = (32 << 20) / PAGE_BYTES, FRACTION = 10 };
    return unpaged_sum(totals) >= max_u64(LEAST_PAGES, totals->min_capacity_pages) &&
           totals->peak_paged_pages < unpaged_sum(totals) / FRACTION;
}

struct unpaged_text totals_describe_unpaged(const struct totals *totals)
{
    struct unpaged_text words;
    snprintf(words.text, sizeof words.text, "up to %s shared, %s of files, %s anonymous",
             size_format_pages(totals->unpaged_pages[UNPAGED_SHARED]).text,
             size_format_pages(totals->unpaged_pages[UNPAGED_FILE]).text,
             size_format_pages(totals->unpaged_pages[UNPAGED_ANON]).text);
    return words;
}

static void print_faults(const struct totals *totals, FILE *stream)
{
    const struct counters *counters = &totals->counters;
    uint64_t faults = counters_faults(counters);
    uint64_t rate = count_a_second(faults, totals->wall_ns);
    fprintf(stream, "  faults      %s (%s first touches, %s refaults), %s a second\n",
            count_format(faults).text, count_format(counters->first_touches).text,
            count_format(counters->refaults).text, count_format(rate).text);
    fprintf(stream, "  evictions   %s (%s written to the store); %s soft faults\n",
            count_format(counters->evictions).text, count_format(counters->writebacks).text,
            count_format(counters->soft_faults).text);
    fprintf(stream, "  stalled     at least %s of %s (%.0f%%)", duration_format(counters->stall_ns).text,
            duration_format(totals->wall_ns).text, 100 * ratio_of(counters->stall_ns, totals->wall_ns));
    if (totals->processes > 1)
        fprintf(stream, ", summed over %s processes", count_format(totals->processes).text);
    fputc('\n', stream);
}

void totals_print_sizes(const struct totals *totals, FILE *stream)
{
    fprintf(stream, "peak %s, capacity %s", size_format_pages(totals->peak_resident_pages).text,
            size_format_pages(totals->min_capacity_pages).text);
    if (totals->min_capacity_pages != totals->max_capacity_pages)
        fprintf(stream, " to %s", size_format_pages(totals->max_capacity_pages).text);
}

void totals_print_extras(const struct totals *totals, const char *indent, const char *gap, FILE *stream)
{
    if (totals->over_capacity_pages)
        fprintf(stream, "%sover      %sthe capacity by up to %s (pinned pages, floors or a full store)\n",
                indent, gap, size_format_pages(totals->over_capacity_pages).text);
    if (totals->counters.syscall_faults)
        fprintf(stream, "%sfor calls %s%s of the faults loaded the arguments of system calls\n", indent, gap,
                count_format(totals->counters.syscall_faults).text);
    if (totals->counters.prefetched)
        fprintf(stream, "%sprefetched%s%s pages, %s with no use seen\n", indent, gap,
                count_format(totals->counters.prefetched).text,
                count_format(totals->counters.prefetched_wasted).text);
    if (totals->policy_counters.count) {
        fprintf(stream, "%scounted   %sby the policy: ", indent, gap);
        policy_counters_print(&totals->policy_counters, stream);
    }
    if (totals->store_own_bytes && totals->store_own_bytes < totals->store_data_bytes)
        fprintf(stream, "%scompressed%s%s into %s, a ratio of %.1f\n", indent, gap,
                size_format_bytes(totals->store_data_bytes).text,
                size_format_bytes(totals->store_own_bytes).text,
                ratio_of(totals->store_data_bytes, totals->store_own_bytes));
    if (totals->store_errors)
        fprintf(stream, "%sstore     %sfailed writes: %s; their pages stayed resident\n", indent, gap,
                count_format(totals->store_errors).text);
    if (totals_unpaged_matters(totals))
        fprintf(stream, "%snot paged %s%s\n", indent, gap, totals_describe_unpaged(totals).text);
    if (totals_bound_little(totals))
        fprintf(stream, "%s          %sso the capacity bounded next to nothing\n", indent, gap);
    if (totals->unpaged_programs)
        fprintf(stream, "%sunpaged   %sprograms that ran outside the capacity: %s\n", indent, gap,
                count_format(totals->unpaged_programs).text);
}

void totals_print(const struct totals *totals, FILE *stream)
{
    print_faults(totals, stream);
    fputs("  resident    ", stream);
    totals_print_sizes(totals, stream);
    fprintf(stream, "; up to %s in use\n", size_format_pages(totals->peak_paged_pages).text);
    totals_print_extras(totals, "  ", "  ", stream);
}
