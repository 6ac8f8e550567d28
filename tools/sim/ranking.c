#include "tools/sim/ranking.h"

#include <stdlib.h>

#include "runtime/base/text.h"
#include "runtime/common/units.h"

char *ranking_best(const struct ranked *policies, size_t count)
{
    uint64_t least_high = UINT64_MAX;
    for (size_t i = 0; i < count; i++)
        least_high = min_u64(least_high, policies[i].faults_high);
    char *names = text_format("%s", "");
    size_t unbeaten = 0;
    for (size_t i = 0; i < count; i++)
        if (policies[i].faults_low <= least_high) {
            char *before = names;
            names = text_format("%s%s%s", before, unbeaten++ ? ", " : "", policies[i].name);
            free(before);
        }
    char *text = unbeaten == count ? NULL : text_format("%s%s", unbeaten > 1 ? "one of " : "", names);
    free(names);
    return text;
}
