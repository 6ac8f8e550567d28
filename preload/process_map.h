/* What the kernel believes of a process's memory: where its heap and environment lie, and which file it runs.
 */
#pragma once

#include <linux/prctl.h>
#include <stdbool.h>

/* False without /proc. */
bool process_map_read(struct prctl_mm_map *map);

/* Anyone may change all but the file. That takes a capability, which a user namespace gives where they are
 * allowed; and no mapping of the old file may be left. */
bool process_map_write(const struct prctl_mm_map *map);
