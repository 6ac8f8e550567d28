/* For a system call whose use of memory nobody knows, where the kernel cannot wait for the pager. While any
 * exposure lasts, every page that has contents is mapped and stays so, and the kernel makes new pages by
 * itself. Those are adopted when the last exposure ends. */
#pragma once

#include "runtime/pager/state.h"

void exposure_change(struct pager *pager, bool begins);

/* After a change of the mappings. */
void exposure_extend(struct pager *pager);

/* For a new pager, which has armed every region. A forked child is in none of its parent's calls. */
void exposure_take_over(struct pager *pager, bool forked);
