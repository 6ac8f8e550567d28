/* Namespaces, and the pager that stays behind in the old ones. */
#pragma once

#include "preload/gate/gate.h"

/* Makes the pid namespace that the thread has asked for, if that is still to be done. */
void namespaces_settle(struct gate_thread *thread);

/* A process is about to leave for another network namespace, where the run's socket has no name. */
void namespaces_prepare_for_other_network(void);

/* Whether the thread's children go to another pid namespace than its own, so that its exec gets no pager. */
bool namespaces_forbid_pager(const struct gate_thread *thread);

/* The pager will not hear of what the process mounts: see runtime/transfer/drivers.c. */
void namespaces_prepare_for_other_mounts(void);
