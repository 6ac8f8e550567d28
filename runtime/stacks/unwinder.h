/* Turns the pagers' snapshots into the log's stacks. The supervisor owns it, and calls from one thread. */
#pragma once

#include "runtime/common/sample_area.h"
#include "runtime/log/writer.h"

struct unwinder;

/* 0, or -1 if libunwind is missing. */
int unwinder_check(struct error *error);

/* NULL on failure. The writer must outlive the unwinder. */
struct unwinder *unwinder_create(struct log_writer *writer, bool follows_allocations, struct error *error);
void unwinder_destroy(struct unwinder *unwinder);

/* `area` is the one that the process's sampler has, and stays mapped until unwinder_end. */
void unwinder_begin(struct unwinder *unwinder, const struct log_process *process, void *area);
void unwinder_end(struct unwinder *unwinder, uint32_t process);

/* For every event, just before it is logged. Replaces the number of its sample with that of its stack, or 0.
 * Logs whatever is new of the modules, the stack and the data's owner, and frees the room of the sample and
 * of earlier ones. */
void unwinder_follow(struct unwinder *unwinder, struct event *event);
