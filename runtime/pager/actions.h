/* Ties the layers together: what residency decides is carried out by transfer, charged to the budget, and
 * written in the journal. */
#pragma once

#include "runtime/pager/state.h"

/* For each new pager, once it has joined its run. `tasks` is the program's folder of threads in /proc.
 * 0, or a negative errno if there is no userfaultfd. */
int actions_connect(struct pager *pager, long tasks);

/* Acts on a new share, if there is one. */
void actions_obey_share(struct pager *pager);

/* Makes the charge equal to what is resident, and shows the supervisor all that has happened. */
void actions_publish(struct pager *pager);
