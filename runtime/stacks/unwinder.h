/* Turns the pagers' snapshots into the log's stacks. The supervisor owns it, and calls from one thread. */
#pragma once

#include "runtime/common/sample_area.h"
#include "runtime/log/writer.h"

struct unwinder;

/* 0, or -1 if libunwind is missing. */
int unwinder_check(struct error *error);

/* NULL on failure. The writer must outlive the unwinder. */
struct unwinder *unwinder_create(struct log_writer *writer, struct error *error);
void unwinder_destroy(struct unwinder *unwinder);

/* `area` is the one that the process's sampler has, and stays mapped until unwinder_end. */
void unwinder_begin(struct unwinder *unwinder, uint32_t process, void *area);
void unwinder_end(struct unwinder *unwinder, uint32_t process);

/* Logs whatever is new of the sample's modules and stack, and frees its room and that of earlier samples.
 * The stack's number, or 0. */
uint32_t unwinder_stack(struct unwinder *unwinder, uint32_t process, uint32_t sample);
