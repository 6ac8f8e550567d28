/* The program's view of signals, and their delivery. The kernel delivers each to the gate; the gate builds
 * the frame that the kernel would have built, where the program expects it. */
#pragma once

#include "preload/gate/gate.h"

/* Takes over the signals that the gate always needs, in a new process or one whose handlers were reset. */
void signals_start(struct signal_actions *actions);

/* What the kernel is told for an action of the program's. */
struct signal_action signals_real_action(int signal, const struct signal_action *action);

uint64_t signals_mask(const struct gate_thread *thread);
void signals_set_mask(struct gate_thread *thread, uint64_t mask);

/* Lets those of the held signals through that are not in the mask. True if there were any. */
bool signals_release(struct gate_thread *thread, uint64_t mask);

/* Takes a held signal that is in the set, and gives its number; or 0. */
int signals_take_held(struct gate_thread *thread, uint64_t set, siginfo_t *info);

/* As sigaltstack reports it; and as it changes it, with 0 or a negative errno. */
stack_t signals_alternate_stack(const struct gate_thread *thread);
int signals_set_alternate_stack(struct gate_thread *thread, const stack_t *stack);

/* The signal waits until the thread leaves the gate. */
void signals_note_arrival(struct gate_thread *thread, const siginfo_t *info);
void signals_deliver_all(struct gate_thread *thread);

/* What the kernel does when a frame cannot be written or read. */
void signals_note_bad_frame(struct gate_thread *thread);

/* Whether the thread's own instruction raised it, so that it can be neither blocked nor ignored. */
bool signals_is_forced(const siginfo_t *info);

/* Gives the signal back to the kernel's default action. */
void signals_use_default(int signal);
