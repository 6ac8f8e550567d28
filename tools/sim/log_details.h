/* What a log says of one process beyond its requests: its mappings and its phase. */
#pragma once

#include "runtime/log/reader.h"
#include "runtime/residency/description.h"
#include "tools/sim/sequence.h"

/* Zeroed, it is that of a new process. */
struct log_details {
    struct numbered_mappings mappings;
    const char *phase;
};

void log_details_follow(struct log_details *details, const struct event *event);
void log_details_set_phase(struct log_details *details, const char *name);

/* For the child of a fork, in a log that has no EVENT_INHERIT_MAP. */
void log_details_inherit(struct log_details *child, const struct log_details *parent);

/* Its phase stays valid until the command ends. */
struct step_detail log_details_of(const struct log_details *details, const struct event *event);

void log_details_free(struct log_details *details);
