/* Ties the layers together: what residency decides is carried out by transfer, charged to the budget, and
 * written in the journal. */
#pragma once

#include "runtime/pager/state.h"

/* For each new pager, once it has joined its run. 0, or a negative errno if there is no userfaultfd. */
int actions_connect(struct pager *pager);

/* Last, since stacks can do without their descriptors where few are allowed. */
void actions_start_sampling(struct pager *pager);

/* Acts on a new share, if there is one. */
void actions_obey_share(struct pager *pager);

/* Makes the charge equal to what is resident, and shows the supervisor all that has happened. */
void actions_publish(struct pager *pager);
