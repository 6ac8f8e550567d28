/* Where a store's file goes. */
#pragma once

#include <stdbool.h>

/* True for tmpfs and ramfs, where an evicted page still takes memory. */
bool folder_is_in_memory(const char *folder);

/* An empty file without a name, of mode 0600; or -1 with errno. */
int folder_make_file(const char *folder);

/* The first of $TMPDIR, /var/tmp, /tmp, $HOME and the working folder that is on a disk and takes a file.
 * Failing that, the first that takes a file; failing that, NULL. */
const char *folder_default(void);
