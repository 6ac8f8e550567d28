/* A text of n letters can end in n palindromes, but their lengths form O(log n) arithmetic series. The
 * longest member of a series has the series' step as a period, so the same letter comes before all the other
 * members, and one comparison extends or ends them all. */
#include "runtime/policy/parts/palindromes.h"

#include <string.h>

#include "runtime/common/units.h"

enum { HISTORY_REQUESTS = 1 << 20 };

_Static_assert((int)HISTORY_REQUESTS > PALINDROME_MAX_REQUESTS + 2,
               "the history holds the longest palindrome");

/* Request number i, counted from 1, is at i % HISTORY_REQUESTS. Number 0 is zeros. */
struct request {
    uint32_t name;
    uint32_t faults; /* up to and including this one; only differences are used, so it may wrap */
};

/* Age 0 is the latest. */
static struct request *request_at(const struct palindromes *palindromes, uint32_t age)
{
    return (struct request *)palindromes->history.items + (palindromes->requests - age) % HISTORY_REQUESTS;
}

/* Adds members shorter than all so far, and keeps each series as long as it can be. */
static void append(struct palindromes *palindromes, struct palindrome_series added)
{
    if (palindromes->series_count) {
        struct palindrome_series *last = &palindromes->series[palindromes->series_count - 1];
        if (last->count == 1)
            last->step = last->longest - added.longest;
        if (last->longest - added.longest == last->step * last->count) {
            uint32_t taken = added.step == last->step ? added.count : 1;
            last->count += taken;
            added.longest -= taken * added.step;
            added.count -= taken;
        }
    }
    if (added.count && palindromes->series_count < PALINDROME_MAX_SERIES)
        palindromes->series[palindromes->series_count++] = added;
}

/* The members ended just before the latest request, and the same letter comes before each. */
static void extend(struct palindromes *palindromes, struct palindrome_series series)
{
    uint32_t length = 2 * ++series.longest;
    if (length <= min_u64(palindromes->requests, PALINDROME_MAX_REQUESTS) &&
        request_at(palindromes, length - 1)->name == request_at(palindromes, 0)->name)
        append(palindromes, series);
}

bool palindromes_add(struct memtide_cache *cache, struct palindromes *palindromes, uint32_t name, bool fault)
{
    size_t entries = min_u64(palindromes->requests + 2, HISTORY_REQUESTS);
    if (!array_reserve(cache, &palindromes->history, entries * sizeof(struct request)))
        return false;
    palindromes->requests++;
    *request_at(palindromes, 0) = (struct request){ name, request_at(palindromes, 1)->faults + fault };

    struct palindrome_series old[PALINDROME_MAX_SERIES];
    uint32_t old_count = palindromes->series_count;
    memcpy(old, palindromes->series, old_count * sizeof *old);
    palindromes->series_count = 0;
    for (const struct palindrome_series *series = old; series < old + old_count; series++) {
        extend(palindromes, (struct palindrome_series){ series->longest, series->step, 1 });
        if (series->count > 1)
            extend(palindromes, (struct palindrome_series){ series->longest - series->step, series->step,
                                                            series->count - 1 });
    }
    extend(palindromes, (struct palindrome_series){ .longest = 0, .count = 1 });
    return true;
}

/* Among the requests whose age is at least `young` and below `old`. */
static uint32_t faults_between(const struct palindromes *palindromes, uint32_t young, uint32_t old)
{
    return young < old ? request_at(palindromes, young)->faults - request_at(palindromes, old)->faults : 0;
}

/* Bisects the series. A part is dropped whole if the most faults that `half` has in any member are no more
 * than the fewest in the other half; for a single member that test is exact. */
static bool search(const struct palindromes *palindromes, struct palindrome_series series,
                   enum palindrome_half half, uint32_t *budget)
{
    if (!*budget)
        return false;
    --*budget;
    uint32_t longest = series.longest, shortest = longest - (series.count - 1) * series.step;
    bool possible =
        half == SECOND_HALF
            ? faults_between(palindromes, 0, longest) > faults_between(palindromes, longest, 2 * shortest)
            : faults_between(palindromes, shortest, 2 * longest) > faults_between(palindromes, 0, shortest);
    if (!possible || series.count == 1)
        return possible;
    struct palindrome_series longer = { longest, series.step, series.count / 2 };
    struct palindrome_series shorter = { longest - longer.count * series.step, series.step,
                                         series.count - longer.count };
    return search(palindromes, shorter, half, budget) || search(palindromes, longer, half, budget);
}

bool palindromes_lean(const struct palindromes *palindromes, enum palindrome_half half)
{
    for (uint32_t i = 0; i < palindromes->series_count; i++) {
        uint32_t budget = 2 * PALINDROME_EXACT_MEMBERS;
        if (search(palindromes, palindromes->series[i], half, &budget))
            return true;
    }
    return false;
}
