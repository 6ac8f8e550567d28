/* Tells the policy what happens, and collects what it decides in the lists of victims and parks. */
#pragma once

#include "runtime/residency/state.h"

/* An empty cache of capacity 0. */
void policy_start(struct residency *residency);

/* Lists the pages of a policy that runs here as victims, the coldest first, and drops it. */
void policy_drain(struct residency *residency);

/* `kind` is that of the event that the caller will record. */
void policy_request(struct residency *residency, uint32_t page, enum event_kind kind);
void policy_resize(struct residency *residency, uint64_t capacity_pages);
void policy_forget(struct residency *residency, uint32_t page);

/* The policy's answers. The context is the struct residency. */
void policy_note_victim(void *context, uint32_t page);
void policy_note_park(void *context, uint32_t page);
void policy_note_fetch(void *context, uint64_t address);
