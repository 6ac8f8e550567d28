/* Moves events from the members' rings into the log. Without a log, every call does nothing. */
#pragma once

#include "runtime/log/writer.h"
#include "runtime/supervisor/state/run.h"

/* Takes over the descriptor. */
int recorder_start(int descriptor, const char *policy, struct error *error);

/* Takes all that the members' reports cover, in order of time. */
void recorder_drain(void);

/* Writes what is buffered: if it has waited a while, or now. True if anything is still buffered. */
bool recorder_tend(void);
void recorder_flush(void);

/* Each of these drains first. */
void recorder_capacity(uint64_t capacity_pages);
void recorder_begin(const struct member *member, const struct log_process *process);
void recorder_end(const struct member *member);
void recorder_phase(const struct member *member, const char *name);
void recorder_note(const struct member *member, const struct message *message);
void recorder_totals(const struct totals *totals);

/* With the totals last, so that the log is complete. */
void recorder_close(const struct totals *totals);
