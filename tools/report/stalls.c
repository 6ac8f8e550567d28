#include "tools/report/stalls.h"

#include "runtime/log/fields.h"

/* A bin is a floating-point number: how far the time was shifted, then the bits that are left. */
void stalls_add(struct stalls *stalls, uint64_t ns)
{
    uint64_t shift = excess_u64(63 - (uint64_t)__builtin_clzll(ns | 1), STALL_BITS);
    stalls->bins[(shift << STALL_BITS) + (ns >> shift)]++;
    stalls->count++;
    stalls->longest_ns = max_u64(stalls->longest_ns, ns);
}

static json_t *percentile(const struct stalls *stalls, uint64_t thousandths)
{
    uint64_t rank = (stalls->count * thousandths + 999) / 1000, bin = 0;
    for (uint64_t seen = stalls->bins[0]; seen < rank;)
        seen += stalls->bins[++bin];
    uint64_t shift = excess_u64(bin >> STALL_BITS, 1);
    return field_seconds((bin - (shift << STALL_BITS)) << shift);
}

json_t *stalls_json(const struct stalls *stalls)
{
    return json_pack("{s:o, s:o, s:o, s:o, s:o}", "p50_seconds", percentile(stalls, 500), "p90_seconds",
                     percentile(stalls, 900), "p99_seconds", percentile(stalls, 990), "p999_seconds",
                     percentile(stalls, 999), "max_seconds", field_seconds(stalls->longest_ns));
}
