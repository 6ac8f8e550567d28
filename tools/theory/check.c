#include "tools/theory/check.h"

#include <inttypes.h>
#include <jansson.h>
#include <stdio.h>
#include <stdlib.h>

#include "runtime/base/shell.h"
#include "runtime/plugin/policy_load.h"
#include "tools/theory/ratio.h"

static struct probe_text sequence_of(const struct finding *finding)
{
    return probe_format(&finding->probe, 0, finding->probe.count);
}

static struct probe_text subsequence_of(const struct finding *finding)
{
    return probe_format(&finding->probe, finding->verdict.first, finding->verdict.end);
}

static bool print_heading(const char *property, const struct search *search, const struct finding *finding)
{
    if (finding->verdict.broken)
        printf("%s: broken\n  sequence           %s\n", property, sequence_of(finding).text);
    else
        printf("%s: held on %" PRIu64 " sequences, at capacities up to %u\n", property, search->trials,
               search->capacity_pages);
    return finding->verdict.broken;
}

static void print_conservative(const struct search *search, const struct finding *finding)
{
    if (print_heading("dynamic conservativeness (Definition 5)", search, finding))
        printf("  short subsequence  %s\n  faults in it       %g, on a width of %u\n",
               subsequence_of(finding).text, finding->verdict.faults, finding->verdict.width);
}

static void print_competitive(const struct search *search, const char *name, const char *policy_options,
                              const struct finding *finding)
{
    if (!print_heading("competitive bound (Theorems 4 and 5)", search, finding))
        return;
    const struct verdict *verdict = &finding->verdict;
    struct fraction ratio = ratio_dynamic(verdict->h, verdict->k);
    printf("  faults             %g%s\n", verdict->faults,
           verdict->averaged ? ", the mean over many seeds" : "");
    printf("  LFD's faults       %" PRIu64 ", with h/k = %u/%u of the capacity\n", verdict->optimum_faults,
           verdict->h, verdict->k);
    printf("  allowed            %g = dynamic ratio %" PRIu64 "/%" PRIu64 " * LFD's faults + k\n",
           verdict->allowed_faults, ratio.numerator, ratio.denominator);
    char *policy = shell_quote_printable(name), *options = shell_quote_printable(policy_options);
    printf("  to repeat it       echo '%s' | memtide sim - --policy %s%s%s --augment %u/%u\n",
           sequence_of(finding).text, policy, *policy_options ? " --policy-option " : "",
           *policy_options ? options : "", verdict->h, verdict->k);
    free(policy);
    free(options);
}

static json_t *conservative_json(const struct finding *finding)
{
    if (!finding->verdict.broken)
        return json_null();
    return json_pack("{ss ss si si}", "sequence", sequence_of(finding).text, "subsequence",
                     subsequence_of(finding).text, "faults", (int)finding->verdict.faults, "width",
                     (int)finding->verdict.width);
}

static json_t *competitive_json(const struct finding *finding)
{
    const struct verdict *verdict = &finding->verdict;
    if (!verdict->broken)
        return json_null();
    return json_pack("{ss sf sb si si sI sf}", "sequence", sequence_of(finding).text, "faults",
                     verdict->faults, "averaged", verdict->averaged, "h", (int)verdict->h, "k",
                     (int)verdict->k, "lfd_faults", (json_int_t)verdict->optimum_faults, "allowed_faults",
                     verdict->allowed_faults);
}

int check_report(const struct search *search, const char *name, const char *policy_options, bool as_json)
{
    struct findings none = { 0 }, conservative, competitive;
    struct error error;
    FILE *real_stdout = policy_divert_stdout();
    bool failed = search_run(search, judge_conservative, &none, &conservative, &error) ||
                  search_run(search, judge_competitive, &conservative, &competitive, &error);
    policy_restore_stdout(real_stdout);
    if (failed)
        return fail("%s", error.text);
    if (as_json) {
        json_t *object = json_pack("{so so}", "conservative_breach", conservative_json(conservative.items),
                                   "competitive_breach", competitive_json(competitive.items));
        json_dumpf(object, stdout, JSON_INDENT(2) | JSON_REAL_PRECISION(12));
        json_decref(object);
        putchar('\n');
    } else {
        print_conservative(search, conservative.items);
        print_competitive(search, name, policy_options, competitive.items);
    }
    return conservative.count || competitive.count ? EXIT_PROPERTY_BROKEN : 0;
}
