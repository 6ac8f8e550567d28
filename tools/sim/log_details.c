#include "tools/sim/log_details.h"

#include <search.h>
#include <stdlib.h>
#include <string.h>

#include "runtime/base/text.h"
#include "tools/sim/bulk.h"

void log_details_follow(struct log_details *details, const struct event *event)
{
    details->mappings.ranges.allocator = bulk_must_reallocate;
    description_follow(&details->mappings, event);
}

static int compare_names(const void *left, const void *right)
{
    return strcmp(left, right);
}

/* Trials still run when the log has been read and closed, so names are kept for good, each once. */
void log_details_set_phase(struct log_details *details, const char *name)
{
    static void *names;
    const char *const *known = tfind(name, &names, compare_names);
    if (!known && !(known = tsearch(text_format("%s", name), &names, compare_names)))
        exit(fail("out of memory"));
    details->phase = *known;
}

void log_details_inherit(struct log_details *child, const struct log_details *parent)
{
    for (uint32_t i = 0; child != parent && i < parent->mappings.ranges.count; i++) {
        struct event event = description_inherit(&parent->mappings.ranges.items[i]);
        log_details_follow(child, &event);
    }
}

struct step_detail log_details_of(const struct log_details *details, const struct event *event)
{
    struct step_detail detail = { description_of(&details->mappings, event), event->process };
    if (details->phase)
        detail.request.phase = details->phase;
    return detail;
}

void log_details_free(struct log_details *details)
{
    if (details->mappings.ranges.allocator)
        description_free(&details->mappings);
}
