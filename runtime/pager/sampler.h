/* Takes a snapshot of a thread that is blocked in a fault, for the supervisor to unwind. The thread is
 * neither signalled nor stopped. For the pager's thread. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "runtime/common/sample_area.h"

/* `area` is SAMPLE_AREA_BYTES of zeros. Forgets the descriptors of an earlier pager, without closing them. */
void sampler_attach(void *area);

/* Only the unwinding of a sample frees room, so log each one that was taken before waiting for it. */
bool sampler_has_room(void);

/* A sample's number, or 0 if the thread has moved on or /proc does not show it. */
uint32_t sampler_take(uint32_t thread);

/* The loaded modules have changed. Cheap: they are listed along with the next sample. */
void sampler_note_modules(void);
